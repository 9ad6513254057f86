#' Cross-validated bandwidths for mixed covariates
#'
#' Chooses the bandwidths of a local-constant kernel regression by leave-one-out
#' least-squares cross-validation. Categorical covariates are smoothed too, so
#' the sample is not split into cells, and an irrelevant covariate tends to be
#' smoothed out altogether.
#'
#' @section The estimate:
#' The regression at the covariates \eqn{x} is a weighted mean of the responses,
#' \deqn{\hat m(x) = \frac{\sum_j K(x, x_j) y_j}{\sum_j K(x, x_j)},}{m(x) = sum_j K(x, x_j) y_j / sum_j K(x, x_j),}
#' where the kernel \eqn{K} gives more weight to rows whose covariates are nearer to \eqn{x}. Each covariate has a
#' bandwidth, which says how slowly that weight falls with distance. The bandwidths minimise the criterion
#' \deqn{\frac{1}{n} \sum_i (y_i - \hat m_{-i}(x_i))^2,}{mean of (y_i - m_{-i}(x_i))^2,}
#' where \eqn{\hat m_{-i}}{m_{-i}} is the regression without row \eqn{i}, and \eqn{n} is the number of rows.
#'
#' @section Assumptions, and when not to use it:
#' The rows must be independent, and the mean response should change smoothly with the continuous covariates. Rows that
#' depend on each other predict each other too well, which makes the bandwidths too small. A local mean flattens trends,
#' most of all at the edges of the data, and cannot extrapolate. It also needs far more rows with each further
#' continuous covariate that matters, so with many of them prefer one of the other [learners].
#'
#' The regression describes an association. For a treatment effect use [effect_kernel()], which chooses its own
#' bandwidths.
#'
#' @section Kernels:
#' The weight \eqn{K} of a pair of rows is a product with one term for each covariate, and the column's
#' class decides which term that is:
#'
#' | Column | Kernel | Bandwidth |
#' |---|---|---|
#' | numeric, date | `kernel` at the distance divided by h | h > 0, in its units |
#' | ordered factor | lambda to the power of the number of levels apart | 0 to 1 |
#' | factor, character, logical, two-valued numeric | 1 if equal, else lambda | 0 to 1 |
#'
#' A covariate is smoothed out, and so has no effect on the fit, when h is `Inf` or lambda is 1. Levels with no
#' rows are dropped first. The product kernel covers all interactions, so `a * b`
#' means the same as `a + b`.
#'
#' The second-order Epanechnikov kernel has variance 1 like the Gaussian, and so
#' reaches `sqrt(5)` bandwidths. Kernels of order 4 and 6 have less bias, but
#' they have negative weights, so their fits can leave the range of the outcome
#' and their criterion has more local minima.
#'
#' @section The search:
#' [nlminb()] minimises the criterion with its analytic gradient. The first start is
#' the normal reference rule of thumb with lambda = 1/2, and the others are a fixed
#' scatter around it, so the result needs no seed. Above 8,000 rows the starts
#' run on a subsample, and the best one is refined on all the rows. A message
#' announces a search that is expected to take long.
#'
#' Where it saves time, the starts descend in single precision, and the lowest are then finished in double precision.
#'
#' The sums of a search can grow with the square of the rows, as they do with four or more continuous covariates. From
#' some 15,000 such rows, the criterion is therefore the mean over about 4,000 evenly spread rows, each of which is
#' still predicted from all the others. The search then takes time linear in n. `$cv` is that estimate of the criterion,
#' and `$search$scored` counts its rows. `route = "direct"` scores every row.
#'
#' Bandwidths that predict best can leave too much bias in an average such as a treatment effect. `undersmooth = TRUE`
#' therefore applies the rule of Li, Racine and Wooldridge (2009). With \eqn{q \ge 4}{q >= 4} continuous covariates
#' that are not smoothed out and a kernel of order \eqn{v}, it multiplies
#' each h by \eqn{n^{1/(2v+q) - 1/(q+v+2)}} and each lambda below 1 by
#' \eqn{n^{2/(2v+q) - v/(q+v+2)}}. Both multipliers are 1 for \eqn{v = 2}. The theory needs
#' \eqn{v > q - 2}, and a message says when that fails.
#'
#' @section Many covariates:
#' The full search slows down, and may not converge, beyond a dozen covariates.
#' `screen = TRUE` starts with all of them smoothed out. It cuts each covariate and each
#' pair into cells, and looks for cells whose residuals agree by more than chance. It takes in the covariates that show
#' this, about four at a time. A covariate stays only if it lowers \eqn{n} times the log of the
#' criterion by 4. The others cost no time in the kernel sums. The last step tries further
#' `starts` until two agree, unless there are over 8,000 rows.
#'
#' With more than 100 covariates, pairs are formed from the 100 that matter most by themselves.
#' Beyond some 30,000 rows, a kernel without a pilot takes only as many covariates as the linear route can
#' sum quickly, and the summary names any that were left out.
#'
#' @section Repeated rows:
#' If more rows are copies of others than rounding explains, a warning counts them, and
#' the bandwidths and `$cv` are those of the distinct rows.
#'
#' @section Routes:
#' A route is a way to compute the kernel sums. The `"direct"` route sums over pairs of rows, in memory that is
#' linear in the number of rows, n. It skips only rows whose total weight is below the rounding error.
#'
#' The `"linear"` route takes time linear in n. It expands the Gaussian kernel on
#' a grid, and applies the categorical kernel to the table of cells: one factor
#' at a time, or through its margins if it is mostly empty. It serves up to three continuous covariates, and up to some
#' hundred thousand combinations of the factors. It serves the Epanechnikov kernel only
#' if no covariate is continuous. Its fitted values agree with the direct ones
#' to 1e-8 of the outcome's range. It bounds each row's error, and sums directly
#' where the bound is too wide (outliers, lone cells), or for all rows if the
#' grid would need more than 512 MB (tiny bandwidths).
#'
#' `"auto"` takes whichever is estimated to cost less, for each evaluation. Only `"auto"` takes the shortcuts for
#' large samples that are described under the search, and in [effect_kernel()].
#'
#' @param formula `response ~ covariates`. It may hold `.`, transformations and
#'   backticked names.
#' @param data A data frame. Variables that are not in it come from the formula's environment. It may also be an Arrow
#'   table or a lazy database table, of which only the columns used are fetched: see [semicausal-package].
#' @param bandwidth Bandwidths to evaluate in place of a search: a vector named
#'   by covariate, or an earlier `kernel_bw()` result, which also brings its
#'   `kernel` and `order`.
#' @param kernel The kernel for continuous covariates.
#' @param order Its order: 2, 4 or 6.
#' @param starts The number of starting points of the search.
#' @param trim The share of rows at each end of each continuous covariate that
#'   is left out of the criterion. These rows still serve as neighbours.
#' @param frequency Whether to fix every lambda at 0, which gives the frequency
#'   estimator: each cell of the categorical covariates stands alone.
#' @param undersmooth Whether to apply the undersmoothing rule to the minimum.
#' @param route How the kernel sums are computed. See the section on routes.
#' @param subset An expression that picks the rows to use.
#' @param na.action `na.omit`, `na.exclude` or `na.fail`. Only the columns in the
#'   formula count, and a message gives the missing values by column.
#' @param threads The number of threads. The default is the option
#'   `semicausal.threads`, or else every core. Results do not depend on it.
#' @param cluster A formula such as `~school` that names groups of dependent rows.
#'   [semicausal] has a table of the functions that can use it; the others refuse it.
#'   See the section on clusters in [semicausal_fit].
#' @param screen Whether to smooth over only the covariates that pass a screen. See the
#'   section on many covariates.
#' @return An object of class `kernel_bw`. `coef()` gives the bandwidths, named
#'   by covariate, and `$cv` the criterion at them. After a search, `$search`
#'   holds `converged`, `message`, `starts` and `evaluations`. See
#'   [predict.kernel_bw()] for fitted values, and [plot.kernel_bw()] for curves.
#' @references Li, Q., Racine, J. S. and Wooldridge, J. M. (2009). Efficient
#'   estimation of average treatment effects with mixed categorical and
#'   continuous data. *Journal of Business & Economic Statistics*, 27, 206-223.
#' @seealso [effect_kernel()]
#' @examples
#' rhc <- study_data("rhc")
#' bw <- kernel_bw(rhc ~ sex + primary + age, data = rhc)
#' summary(bw)
#'
#' # The bandwidth of age is about 5.7 years. A patient of the other sex gets 0.21 of the
#' # weight of one of the same sex, and a patient with another disease only 0.002, so the
#' # diseases are kept almost apart. The mean squared error of prediction is 0.215.
#'
#' # Without the disease, and at bandwidths of your own, it rises to 0.233.
#' kernel_bw(rhc ~ sex + age, rhc, bandwidth = c(sex = 0.5, age = 5))$cv
#' @export
kernel_bw <- function(formula, data = NULL, bandwidth = NULL,
                      kernel = c("gaussian", "epanechnikov"), order = 2,
                      starts = 5, trim = 0, frequency = FALSE,
                      undersmooth = FALSE,
                      route = c("auto", "direct", "linear"), subset = NULL,
                      na.action = na.omit, threads = NULL, cluster = NULL, # nolint: object_name_linter.
                      screen = FALSE) {
  with_concerns({
    check_support("kernel_bw", cluster)
    call <- match.call()
    run <- runtime(threads)
    shape <- kernel_shape(call, check_choice(kernel), order, bandwidth)
    settings <- search_settings(starts, frequency, undersmooth, screen)
    if (!is.null(bandwidth)) {
      refuse_arguments(call, names(settings), "when `bandwidth` is given")
      if (!suits_no_pilot(list(bandwidth), "bandwidth")) {
        settings <- bandwidth$for_pilot
        bandwidth <- NULL
      }
    }
    frame <- read_frame(formula, data, substitute(subset), na.action, "response ~ covariates")
    check_distinct_roles(frame)
    model <- kernel_model(
      read_covariates(frame$parts[[2]]), read_outcome(frame$parts[[1]]),
      names(frame$parts[[1]]), frame$rows, shape$kernel, shape$order, trim,
      check_choice(route), frame = list(terms = frame$terms[[2]], na.action = frame$na.action)
    )
    fit <- fit_bandwidth(if (is.null(bandwidth)) mark_copies(model) else model, bandwidth, settings, run)
    if (!is.null(bandwidth)) fit <- with_criterion(fit, run)
    replace(fit, c("call", "formula"), list(detach_call(call), frame$formula))
  })
}

search_settings <- function(starts, frequency, undersmooth, screen) {
  list(
    starts = check_count(starts, 1, 1000), frequency = check_flag(frequency),
    undersmooth = check_flag(undersmooth), screen = check_flag(screen)
  )
}

# The model with the given bandwidths, or else with cross-validated ones.
fit_bandwidth <- function(model, bandwidth, settings, run, name = "bandwidth") {
  fit <- structure(c(list(format = format_version), model), class = "kernel_bw")
  if (!is.null(bandwidth)) {
    written <- names(attr(model$terms, "replay"))
    fit$bandwidth <- check_bandwidth(bandwidth, model$kinds, written, name)
    fit$cv <- NA_real_
    if (for_pilot(bandwidth)) {
      fit$for_pilot <- bandwidth$for_pilot
      fit$neighbours <- affordable_neighbours(model, fit$bandwidth)
    }
    return(fit)
  }
  best <- search_bandwidth(model, settings$starts, settings$frequency, run, settings$screen)
  if (!is.null(model[["pilot"]])) fit$for_pilot <- replace(settings, "screen", FALSE)
  fit[c("bandwidth", "cv", "sums", "search")] <- best
  if (settings$undersmooth) {
    fit$bandwidth <- undersmooth_bandwidth(best$bandwidth, model)
    fit$search$undersmoothed <- any(fit$bandwidth != best$bandwidth)
  }
  fit$neighbours <- affordable_neighbours(model, fit$bandwidth)
  if (isTRUE(fit$search[["undersmoothed"]])) with_criterion(fit, run) else fit
}

# The same fit at other bandwidths, which its search has had to widen.
widened_fit <- function(fit, bandwidth, run) {
  fit$bandwidth <- bandwidth
  fit$search$widened <- TRUE
  with_criterion(fit, run)
}
