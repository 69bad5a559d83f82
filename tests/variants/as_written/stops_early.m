function p = stops_early(snr, Pt)
% Wrong: the tolerance is absolute.
level = min(1 ./ snr);
p = zeros(size(snr));
for step = 1:1000
    if abs(Pt - sum(p)) < 1e-5, break; end
    level = level + (Pt - sum(p)) / max(sum(p > 0), 1);
    p = max(level - 1 ./ snr, 0);
end
end
