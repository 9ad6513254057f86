# What other families use of the kernel: a Gaussian regression of `y` on the matrix `x`,
# whose columns have the `kinds` of `coding`. Without a `bandwidth` it cross-validates
# from `starts` points, leaving out each `fold`. The result serves model_rows() and predict_model().
kernel_smoother <- function(x, coding, y, run, bandwidth = NULL, response = "", starts = 1, fold = NULL,
                            weights = NULL) {
  shape <- list(trim = 0, kernel = "gaussian", order = 2L, route = "auto")
  model <- new_kernel_model(x, coding, y, response, seq_along(y), shape, fold, list(sampling_weights = weights))
  if (is.null(bandwidth)) {
    # An exact match would leave a rare category without neighbours in its fold.
    bandwidth <- pmax(search_bandwidth(model, starts, FALSE, run)$bandwidth, 1e-10 * (model$kinds != "continuous"))
  }
  c(model, list(bandwidth = bandwidth))
}

# The few covariates and pairs along which the fitted `means` miss `y` most clearly. Each has its
# `names`, and the `cells` of the rows that show it, once coarse and once fine.
missed_patterns <- function(covariates, y, means, weights, run) {
  if (length(covariates) == 0 || all(y == means)) {
    return(list())
  }
  bins <- screening_bins(lapply(covariates, function(x) {
    if (is.factor(x)) {
      return(as.integer(x) - 1L)
    }
    if (anyNA(x)) replace(as.double(x), is.na(x), min(x, 0, na.rm = TRUE)) else as.double(x)
  }), length(y), run)
  lapply(utils::head(promising_groups(bins, y, means, run, weights), 3), function(group) {
    list(names = names(covariates)[group], cells = lapply(bins$resolutions, group_cells, bins, group))
  })
}
