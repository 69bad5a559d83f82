function Q = one_matrix(channels, budget)
[~, W] = beams(channels, budget);
Q = W * W';
end
