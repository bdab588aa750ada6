% Design phases and powers for a network of your own, from MATLAB or Octave.
M = 6; L = 2; K = 3; S = 2; N = 16;  % APs, their antennas, users, surfaces, their elements
steer = @(n, angle) exp(1j * pi/2 * (0:n-1)' * sin(angle));
spread = @(n, angle) toeplitz(0.9 .^ (0:n-1)) .* (steer(n, angle) * steer(n, angle)');

network = struct('antennas', L, 'beta', 1e-13 ./ ((1:M)' + (1:K).^2), 'pilot', [1 2 1], ...
  'pilot_snr', 1e11, 'uplink_snr', 1e11, 'pilot_length', 2, 'coherence_length', 200, ...
  'bandwidth_mhz', 20);
for s = 1:S
  for m = 1:M, network.ap_correlation(:, :, m, s) = 1e-7 * spread(N, m/9 - s/3); end
  for k = 1:K, network.user_correlation(:, :, k, s) = 1e-7 / k * spread(N, s/5 - k/4); end
end
save('-v7', 'network.mat', 'network');

assert(system(['mpirun -n 2 island-ris run --statistics network.mat --designs mse,memetic ' ...
  '--decoding lsfd --power optimised --objective max-min --generations 40 ' ...
  '--output network.nc --no-plot']) == 0);
assert(system('island-ris phases network.nc --design memetic --output design.mat') == 0);

design = load('design.mat');
phases = reshape(design.phases, N, S);  % a column for each surface
fprintf('%d phases on each of %d surfaces; powers %s\n', N, S, mat2str(design.powers', 6));
