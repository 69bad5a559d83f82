function [t, p] = balance(G, Pmax, sigma2)
    % G(i, j) is from transmitter i to receiver j.
    K = size(G, 1);
    F = (G' - diag(diag(G))) ./ diag(G);
    t = Inf;
    for k = 1:K
        B = F;
        B(:, k) = B(:, k) + sigma2 ./ diag(G) / Pmax;
        [V, D] = eig(B);
        [radius, at] = max(real(diag(D)));
        if 1 / radius < t
            t = 1 / radius;
            p = abs(V(:, at));
        end
    end
    p = Pmax * p / max(p);
end
