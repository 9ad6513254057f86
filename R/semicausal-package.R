#' @keywords internal
#' @section Options:
#' * `semicausal.threads`: the number of threads when a call gives no
#'   `threads`. The default is every core. Results do not depend on it.
#' * `semicausal.progress`: whether long work shows a progress bar. The default
#'   is to show one at the console, and none in scripts or knitted documents.
#' * `semicausal.instructions`: the widest vector instructions to use,
#'   `"avx512"`, `"avx2"` or `"portable"`. The default is the widest that the
#'   processor has. The choice changes results only by rounding.
#' @useDynLib semicausal, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom RcppParallel defaultNumThreads
#' @importFrom stats coef confint df.residual fitted formula na.omit nobs
#' @importFrom stats predict update vcov weights
"_PACKAGE"
