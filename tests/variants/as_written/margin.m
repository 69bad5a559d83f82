function p = margin(cnr, bits)
logs = log2(max(cnr) ./ cnr);
p = expm1(pour(logs, bits) * log(2)) ./ cnr;
p(cnr == 0) = 0;
end
