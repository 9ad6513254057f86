#' @keywords internal
#' @section What each function supports:
#' A function refuses what it does not support, and says why. [semicausal_conditions]
#' lists the classes of all errors and warnings.
#'
#' `r capability_table()`
#'
#' The functions that are not listed support none of these.
#' @section Options:
#' * `semicausal.threads`: the number of threads when a call gives no
#'   `threads`. The default is every core, or the number that `RcppParallel::setThreadOptions()` has set, and at most
#'   the option `mc.cores` or the environment variable `MC_CORES`. A forked process, as in `parallel::mclapply()`,
#'   uses one. Results do not depend on it.
#' * `semicausal.progress`: whether long work shows a progress bar. The default
#'   is to show one at the console, and none in scripts or knitted documents.
#' * `semicausal.instructions`: the widest vector instructions to use,
#'   `"avx512"`, `"avx2"` or `"portable"`. The default is the widest that the
#'   processor has. The choice changes results only by rounding, though that can tip
#'   a learner's choice between two equally good terms.
#' @section Many machines:
#' After `future::plan()`, bootstrap draws, the repeated splits of any cross-fitting,
#' and the samples of [monte_carlo()] are shared among the plan's workers: local
#' ones, a socket cluster, or Slurm jobs through future.batchtools. Each worker needs
#' this package, and uses one thread unless its own `semicausal.threads` or Slurm's
#' `SLURM_CPUS_PER_TASK` gives it more. Results are identical to those of one process. If the machines'
#' processors differ, that needs `semicausal.instructions` set to one they all have.
#'
#' Workers get your options and loaded packages, your S3 methods, and the global variables that your functions and
#' formulas name. They do not get S4 methods, or variables that are reached only through text, as with `get("k")`.
#' @useDynLib semicausal, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom RcppParallel defaultNumThreads
#' @importFrom stats coef confint df.residual fitted formula influence na.omit nobs
#' @importFrom stats model.frame predict residuals update vcov weights
"_PACKAGE"

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  loaded$process <- Sys.getpid()
  register_refusals()
}
