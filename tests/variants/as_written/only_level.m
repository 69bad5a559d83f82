function [mu, unset] = only_level(g, P)
[~, mu] = pour(1 ./ g, P);
mu = mu + min(1 ./ g);
end
