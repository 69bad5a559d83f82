function [capacity, amplitude] = column(h, snr, N0)
% Singular values as a column, and the SNR of each.
assert(iscolumn(h));
p = pour(N0 ./ h.^2, snr * length(h));
capacity = sum(log2(1 + p .* h.^2 / N0));
amplitude = sqrt(p);
end
