function [E, b] = campello(gn, B, gap)
% The gap is in dB.
g = gn / 10^(gap / 10);
b = zeros(size(g));
for step = 1:B
    [~, k] = min(2.^b ./ g);
    b(k) = b(k) + 1;
end
E = (2.^b - 1) ./ g;
end
