% Saves the statistics in given.mat again, in the forms that people use. test_statistics_files.py
% runs this where Octave is installed, and tests/data/octave holds its output for everywhere else.
load given.mat
names = {'beta', 'pilot', 'pilot_snr', 'uplink_snr', 'pilot_length', 'coherence_length', ...
         'bandwidth_mhz', 'weights', 'ap_correlation', 'user_correlation'};
save('-v6', 'stacks_v6.mat', names{:});

note = 'drop 1'; mask = beta > 0; tags = ['abc'; 'def']; options.seed = 3;
save('-v7', 'extras_v7.mat', names{:}, 'note', 'mask', 'tags', 'options');

ap_correlation = cellfun(@sparse, squeeze(num2cell(ap_correlation, [1 2])), 'UniformOutput', false);
user_correlation = squeeze(num2cell(user_correlation, [1 2]))';
beta = sparse(beta); pilot = int32(pilot');
save('-v7', 'cells_v7.mat', names{:});

for i = 1:numel(names), drop.(names{i}) = eval(names{i}); end
drop.note = note;
save('-v7', 'struct_v7.mat', 'drop');
