function [C, W] = beams(H, P)
% A precoder for one matrix.
[~, S, V] = svd(H, 'econ');
p = pour(1 ./ diag(S).^2, P);
C = sum(log2(1 + p .* diag(S).^2));
W = V * diag(sqrt(p));
end
