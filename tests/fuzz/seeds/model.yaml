format: 1
name: seed
constants: {k: min(1, 2)}
qp:
  parameters: {a: &unit {range: [1, 2]}, b: {<<: *unit, unit: m}, s: [0, 4]}
  inputs: {u: {bounds: [-1, .inf]}}
  Q: [[2 + a, a*0.5], [0.5*a, 1000/b]]
  c: [b, min(b, sqrt(s))]
  H: [[1, a], [k, 0]]
  h: [1, inf]
certificate: {gamma: 1, epsilon: 0.01, beta: 1e-7, gamma_relative: 0.1, envelope: 3}
learning: {primal: [8, 8], dual: 4, samples: 100, loss: mse, seed: 7}
controller: {repair: false, refine: 2, stop_early: yes}
backup: [hold, function]
sampling: {normal: {a: {mean: 1.5, deviation: 1}}}
weights: seed.h5
