%{
function this_is(a, comment)
%}
function P = draws(Ptotal, ...
                   noise)
P = pour(noise, Ptotal)
f = figure(1); clf;
set(f, 'Color', [1 1 1]);
h = bar([noise; P]', 'stacked');
h(1).FaceColor = 'r';
title('water'); pause;
end
