# Saves a result of each class, with what its methods give, for later releases to be
# tested against. Run it once for each format version, from the top of the tree:
#   Rscript inst/scripts/save-fits.R

library(semicausal)
source(file.path("tests", "testthat", "helper-families.R"))

path <- file.path("tests", "testthat", "fixtures", paste0("format-", semicausal:::format_version, ".rds"))
if (file.exists(path)) stop(path, " belongs to a release, and must not change.")

results <- lapply(c(formula_calls, vector_calls[c("set_region", "decon_cdf")]), run_call)
data <- common_study()
results <- c(results, list(
  clustered = run_call(formula_calls$effect_kernel, cluster = quote(~x)),
  repeated = decon_cdf(data[c("y", "high")] - rep(c(0, 2), each = 300), symmetric = FALSE, draws = 70, seed = 1),
  validity = external_validity(results$effect_sampled, tolerance = 0.2, draws = 70, seed = 1),
  design = optimal_design(results$effect_sampled, n = 100),
  sets = set_ball(data[c("w", "x")], data$z)
))
saveRDS(list(results = results, answers = lapply(results, later_answers)), path, compress = "xz")
