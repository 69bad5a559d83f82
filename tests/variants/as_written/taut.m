function p = taut(E)
% Harvesting on a constant channel.
p = [];
while ~isempty(E)
    [least, n] = min(cumsum(E) ./ (1:numel(E)));
    p = [p, repmat(least, 1, n)];
    E = E(n + 1:end);
end
end
