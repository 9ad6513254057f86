# What other families use of the kernel: a Gaussian regression of `y` on the matrix `x`,
# whose columns have the `kinds` of `coding`. Without a `bandwidth` it cross-validates
# from `starts` points, leaving out each `fold`. The result serves model_rows() and predict_model().
kernel_smoother <- function(x, coding, y, run, bandwidth = NULL, response = "", starts = 1, fold = NULL) {
  shape <- list(trim = 0, kernel = "gaussian", order = 2L, route = "auto")
  model <- new_kernel_model(x, coding, y, response, seq_along(y), shape, fold)
  if (is.null(bandwidth)) {
    # An exact match would leave a rare category without neighbours in its fold.
    bandwidth <- pmax(search_bandwidth(model, starts, FALSE, run)$bandwidth, 1e-10 * (model$kinds != "continuous"))
  }
  c(model, list(bandwidth = bandwidth))
}
