function [p, level] = pour(floors, total)
% The helper of the right functions in this folder.
depths = floors - min(floors);
level = min((total + cumsum(sort(depths(:)))) ./ (1:numel(floors))');
p = max(level - depths, 0);
end
