function p = dead_channel(K, lambda, E)
% Wrong: a gain of 0 makes NaN.
p = pour(1 ./ lambda(1:K), E) .* lambda ./ lambda;
end
