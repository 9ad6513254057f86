# What each function supports: TRUE, or else the reason why not. This table drives
# the refusals, their tests and the table in ?semicausal.
capabilities <- local({
  supports <- function(cluster, missing = "its model needs every covariate of a row", arms = 2L) {
    list(cluster = cluster, missing = missing, arms = arms)
  }
  likelihood <- "empirical likelihood treats the rows as independent"
  subjects <- "the theory has independent subjects"
  list(
    effect_aipw = supports(TRUE, missing = TRUE),
    effect_kernel = supports(TRUE),
    effect_weight = supports(TRUE),
    effect_policy = supports(TRUE),
    effect_match = supports("the variance and the bootstrap of matching hold only for independent rows"),
    effect_subclass = supports("the potential-errors bootstrap draws rows independently"),
    effect_sampled = supports("the theory has rows drawn independently within each stratum"),
    effect_bounds = supports(likelihood),
    kernel_bw = supports("the criterion leaves out single rows"),
    interval_lm = supports(likelihood),
    set_test = supports(likelihood),
    set_region = supports(likelihood),
    shape_test = supports("the wild bootstrap treats the errors as independent"),
    decon_cdf = supports(subjects),
    decon_test = supports(subjects),
    decon_table = supports(subjects),
    decon_gof_test = supports(subjects)
  )
})

# No study may have more arms than this.
most_arms <- 20L

functions_with <- function(feature) names(Filter(function(row) isTRUE(row[[feature]]), capabilities))

called <- function(names) ticked(paste0(names, "()"))

# Returns the function's row of the table, or stops if `cluster` cannot be served.
check_support <- function(fun, cluster) {
  row <- capabilities[[fun]]
  # A bare column name would otherwise fail to evaluate.
  if (!isTRUE(row$cluster) && !is.null(tryCatch(cluster, error = identity))) {
    abort(
      "`cluster` is not available here: {row$cluster}. Clusters work in {called(functions_with('cluster'))}.",
      .class = "unsupported"
    )
  }
  invisible(row)
}

# The table in Markdown, for the help page.
capability_table <- function() {
  answer <- function(feature) ifelse(names(capabilities) %in% functions_with(feature), "yes", "no")
  rows <- paste0("| [", names(capabilities), "()] | ", answer("cluster"), " | ", answer("missing"), " |")
  paste(c("| Function | `cluster` | Keeps rows with missing covariates |", "|---|---|---|", rows), collapse = "\n")
}
