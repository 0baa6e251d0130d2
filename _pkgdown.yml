template:
  bootstrap: 5

reference:
  - title: Coming from other tools
    contents:
      - tensoropt_peers
  - title: Transport
    contents:
      - wasserstein_distance
      - transport_exact
      - sinkhorn_tensor
      - cost_points
      - coupling
      - transport_values
      - predict.tensor_transport
      - sinkhorn_divergence
      - sinkhorn_dist
      - sinkhorn_barycenter
      - sinkhorn_unbalanced
  - title: Statistics
    contents:
      - glm_tensor
      - glm_sharded
      - optim_tensor
      - entropy_balance
      - entropy_calibrate
      - weighted_estimate
  - title: Solvers
    contents:
      - gradnorm_min
      - pdatm
      - tensor_step
      - tensor_control
  - title: Problems
    contents:
      - starts_with("problem_")
      - derivatives
      - check_derivatives
      - lipschitz_bound
  - title: Results
    contents:
      - tensor_fit
      - tensoropt-conditions
      - tensor_sharded
      - tensor_weights
      - print.tensor_exact
      - print.tensor_transport
      - starts_with("plot.")
