function p = modes(H, P)
p = pour(1 ./ svd(H).^2, P);
end
