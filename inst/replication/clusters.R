# The coverage of `cluster = ~id`, with 100 clusters of 5 to 15 rows.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "designs.R"))

fits <- function(data) {
  kernel <- effect_kernel(y ~ d | x, data, cluster = ~id)
  list(
    kernel = kernel,
    kernel_bootstrap = effect_kernel(y ~ d | x, data,
      bandwidth = kernel$bandwidth, outcome_bandwidth = kernel$outcome_bandwidth, inference = "bootstrap",
      draws = 199, cluster = ~id
    ),
    weight = effect_weight(y ~ d | x, data, inference = "asymptotic", cluster = ~id),
    weight_bootstrap = effect_weight(y ~ d | x, data, draws = 199, cluster = ~id),
    weight_unclustered = effect_weight(y ~ d | x, data, inference = "asymptotic")
  )
}

policy_fits <- function(data) {
  policy <- function(...) effect_policy(selected ~ s | x | x + z, data, policy_expand(0.2), ...)
  list(policy = policy(cluster = ~id), policy_unclustered = policy())
}

columns <- c("term", "samples", "bias", "rmse", "std_error", "coverage", "coverage_se")
part("policy", for (whole in c(FALSE, TRUE)) {
  show(study(function() clustered(whole), policy_fits, 1), columns)
})
part("within", show(study(function() clustered(FALSE), fits, 1), columns))
part("whole", show(study(function() clustered(TRUE), fits, 1), columns))
