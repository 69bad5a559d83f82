function [level, power] = by_name(gains, budget)
[power, level] = pour(1 ./ gains, budget);
end
