function p = unsorted(g, P)
% Wrong: it applies the order where it needs the order's inverse.
[g, order] = sort(g, 'descend');
p = pour(1 ./ g, P);
p = p(order);
end
