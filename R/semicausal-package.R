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
#' * `semicausal.patience`: the seconds beyond which a call counts as long, and says so. The default is 10, and `Inf`
#'   turns the notice off.
#' * `semicausal.instructions`: the widest vector instructions to use,
#'   `"avx512"`, `"avx2"` or `"portable"`. The default is the widest that the
#'   processor has. The choice changes results only by rounding, though that can tip
#'   a learner's choice between two equally good terms.
#' @section Long calls:
#' A call that will take over ten seconds says so once, in scripts as at the console, and names arguments that make it
#' cheaper. These are for a first look, since most cost some accuracy. The message has the class `semicausal_slow`, and
#' changes no result.
#'
#' | Work | When the notice comes |
#' |---|---|
#' | Cross-fitting by the default learner, kernel sums, the search for a rule | Before it starts, from its size |
#' | Draws, simulated samples, repeated splits, the folds of [learn_custom()] | Once a second of it has been timed |
#' | Anything else | After five seconds, so a call of five to ten seconds may also give it |
#'
#' The times are rough. No notice can come during one step of other code, such as a query or a fit by your own learner.
#' @section Arrow and database tables:
#' `data` and `newdata` may be an Arrow table, record batch or data set, a dplyr query on one, or a lazy table of
#' dbplyr. A call fetches the columns that its formula and its other arguments name, in one query, and these must fit in
#' memory. A `.` takes all columns but those that are subtracted, as in `. - id`. `subset` is applied after the fetch,
#' so use `dplyr::filter()` on the table to fetch fewer rows. The checks for [slips][semicausal_conditions] see only the
#' fetched columns. A fit holds no connection, and can be saved.
#'
#' `update()` fetches the table anew. [augment()], `by` and others that need further columns fetch them with those of
#' the fit, and refuse if the rows are not the same and in the same order. A database promises no order, so sort the
#' table by a key with `dplyr::arrange()` if you will use these, or vectors such as [weights()] that go by row.
#' @section Many machines:
#' After `future::plan()`, bootstrap draws, cross-fitting and the samples of [monte_carlo()] are shared among the plan's
#' workers: local ones, a socket cluster, or Slurm jobs through future.batchtools. A single fit sends out its repeated
#' splits if there are enough of them, else its regressions, and else their folds. Each worker needs this package, and
#' uses one thread unless its own `semicausal.threads` or Slurm's `SLURM_CPUS_PER_TASK` gives it more. Results are
#' identical to those of one process. If the machines' processors differ, that needs `semicausal.instructions` set to
#' one they all have.
#'
#' Workers share the work, and not the rows: each gets the coded covariates of all of them. Allow each worker five times
#' the size of the columns that the fit uses, and at least 200 MB. The session that calls the fit needs about three and
#' a half times their size, as it does without workers. On one machine, threads are faster and need no copies.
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
