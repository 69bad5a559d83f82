function p = meet_targets(G, gamma, noise)
    % gamma and noise are columns.
    D = gamma ./ diag(G);
    p = (eye(length(gamma)) - diag(D) * (G - diag(diag(G)))) \ (D .* noise);
end
