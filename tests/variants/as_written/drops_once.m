function [mu, x] = drops_once(P, noise)
% Wrong: dropping the dry channels can leave others dry.
wet = noise < (P + sum(noise)) / length(noise);
mu = (P + sum(noise(wet))) / sum(wet);
x = max(mu - noise, 0);
end
