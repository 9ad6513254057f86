#' Test the shape of a set from noisy measurements of its support
#'
#' Tests whether one convex set in the plane has a given shape, such as a circle. Each measurement is the set's support
#' in a random direction, which is how far it reaches that way, plus an error (Adusumilli 2018).
#'
#' @section The test:
#' Let \eqn{e_i} be the measurement at the angle \eqn{a_i} less the null's support there. Any parameters of the null are
#' fitted by least squares. If the null is right, these residuals have mean zero near every angle \eqn{t}, and so do
#' \deqn{m_i(t) = e_i \exp\{\kappa (\cos(a_i - t) - 1)\},}{m_i(t) = e_i exp(kappa (cos(a_i - t) - 1)),}
#' where \eqn{\kappa} is the `concentration`. The statistic is the mean, over 64 evenly spaced angles \eqn{t}, of the
#' empirical likelihood ratio statistic (see [set_test()]) for the \eqn{m_i(t)} having mean zero. Angles with under five
#' effective measurements nearby are left out.
#'
#' The p-value is from Mammen's wild bootstrap, which multiplies each residual by a random number with mean 0 and
#' variance 1. An estimated shape is refitted in each draw by one Gauss-Newton step.
#'
#' @section Assumptions, and when not to use it:
#' The errors must be independent, with mean zero in every direction, though their variance may differ. The angles must
#' be measured without error. The test sees only the convex hull, and only in directions that have measurements. It has
#' little power against features much narrower than the kernel. Do not use it for distances from a centre to the
#' boundary, which are not supports. For a sample of different sets, use [set_test()].
#'
#' @inheritParams effect_kernel
#' @param angle The directions of the measurements, in radians.
#' @param value The measured supports.
#' @param null The shape. A fixed one is a set, or a function of angles that returns
#'   its support. `"circle"` and `"ellipse"` have any centre, size and orientation.
#'   A function of angles and parameters is any other family, fitted from `start`.
#' @param start The starting values of the parameters.
#' @param concentration The von Mises kernel's parameter, about the inverse square
#'   of a bandwidth in radians.
#' @param residuals `"own"` compares each measurement with the null in its own
#'   direction. `"grid"` compares it with the null at the kernel's centre, as in
#'   Adusumilli (2018), which adds a smoothing bias and costs power.
#' @return An object of class `htest`, with any fitted parameters as its `estimate`.
#' @inherit set_test references
#' @examples
#' set.seed(1)
#' angle <- runif(200, -pi, pi)
#' value <- sqrt(cos(angle)^2 + 4 * sin(angle)^2) + rnorm(200, 0, 0.4)
#' shape_test(angle, value, set_ellipse(c(0, 0), c(1, 2)), draws = 199)
#' shape_test(angle, value, "circle", draws = 199)
#' # The measurements agree with the true ellipse, whose half-axes are 1 and 2 (p = 0.28). They reject
#' # every circle (p < 0.005), of which the best has the radius 1.57.
#' @export
shape_test <- function(angle, value, null, start = NULL, concentration = 8, residuals = c("own", "grid"),
                       draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("shape_test", cluster)
  name <- paste(deparse1(substitute(value), nlines = 1), "against", deparse1(substitute(angle), nlines = 1))
  options <- list(draws = check_draws(draws), seed = check_seed(seed), run = runtime(threads))
  concentration <- check_number(concentration, 0, 500, "(]")
  angle <- c(finite_numbers(angle, "angle"))
  value <- c(finite_numbers(value, "value"))
  if (length(angle) != length(value)) abort("There are {length(angle)} angles but {length(value)} values.")
  if (max(abs(angle)) > 4 * pi) {
    warn("`angle` reaches {signif(max(abs(angle)), 3)}. It must be in radians, not degrees.", .class = "column")
  }
  grid <- 2 * pi * (1:64) / 64
  kernel <- exp(concentration * (cos(outer(angle, grid, "-")) - 1))
  covered <- colSums(kernel) >= 1 & colSums(kernel)^2 >= 5 * colSums(kernel^2)
  if (!any(covered)) abort("No direction has five measurements nearby. Lower `concentration`.", .class = "smoothing")

  shape <- fit_shape(shape_family(null, start, angle, value), angle, value)
  fitted <- shape$support(angle)
  if (all(abs(value - fitted) <= 1e-9 * max(abs(value)))) {
    abort("The measurements fit the null exactly, so there is no noise to test against.")
  }
  tested <- list(
    residuals = value - fitted, kernel = kernel[, covered, drop = FALSE], tangents = shape$tangents,
    drift = if (check_choice(residuals) == "grid") outer(fitted, shape$support(grid[covered]), "-") else matrix(0, 0, 0)
  )
  statistic <- cpp_shape_statistics(tested, 0, 0, 0, options$run)
  drawn <- bootstrap_draws(cpp_shape_statistics, options, 3e-8 * length(kernel) * options$draws, tested)
  new_test(
    list(
      statistic = c(T = statistic), parameter = c(concentration = concentration, draws = options$draws),
      p.value = bootstrap_p_value(statistic, drawn), estimate = shape$parameters,
      method = "Empirical likelihood test of a shape", data.name = name
    ),
    1 / (1 + length(drawn))
  )
}

# The `support` as a function of angles and parameters, and their `start`.
shape_family <- function(null, start, angle, value) {
  if (is.function(null) && (length(formals(args(null))) > 1) == is.null(start) ||
    !is.function(null) && !is.null(start)) {
    abort("`start` must be given if, and only if, `null` is a function of angles and parameters.")
  }
  if (is.function(null)) {
    return(list(support = if (is.null(start)) function(angle, theta) null(angle) else null, start = start))
  }
  if (!is.character(null)) {
    null <- as_null_set(null, diag(2))
    return(list(support = function(angle, theta) c(support(null, cbind(cos(angle), sin(angle))))))
  }
  is_circle <- check_choice(null, c("circle", "ellipse")) == "circle"
  waves <- stats::lm.fit(cbind(cos(angle), sin(angle), 1, cos(2 * angle), sin(2 * angle)), value)$coefficients
  if (anyNA(waves)) abort("There are too few different angles to fit a shape.", .class = "too_small")
  moved <- function(angle, theta) theta[1] * cos(angle) + theta[2] * sin(angle)
  if (is_circle) {
    return(list(
      support = function(angle, theta) moved(angle, theta) + theta[3],
      start = stats::setNames(waves[1:3], c("x", "y", "radius"))
    ))
  }
  # The ellipse is the unit disc under a symmetric matrix, which has no redundant angle at a circle.
  list(
    support = function(angle, theta) {
      moved(angle, theta) + sqrt(
        (theta[3] * cos(angle) + theta[5] * sin(angle))^2 + (theta[5] * cos(angle) + theta[4] * sin(angle))^2
      )
    },
    start = stats::setNames(c(waves[1:2], waves[3] + c(1, -1) * waves[4], waves[5]), c("x", "y", "a11", "a22", "a12"))
  )
}

# A central difference, whose step moves the support by about a millionth of its
# `size` whatever the parameter's units.
support_slope <- function(j, support, theta, size) {
  step <- 1e-6 * if (theta[[j]] == 0) 1 else abs(theta[[j]])
  for (attempt in 1:6) {
    slope <- (support(replace(theta, j, theta[j] + step)) - support(replace(theta, j, theta[j] - step))) / (2 * step)
    if (!all(is.finite(slope))) {
      abort("`null` gives a support that is not finite near the parameters {listing(signif(theta, 3))}.")
    }
    factor <- min(1e3, 1e-6 * size / max(abs(slope * step), 1e-300))
    if (factor > 0.1 && factor < 10 || all(slope == 0) && attempt > 3) break
    step <- step * factor
  }
  slope
}

# Least squares by damped Gauss-Newton steps.
fit_shape <- function(family, angle, value) {
  at <- function(theta, angle) {
    fitted <- family$support(angle, theta)
    if (!is.numeric(fitted) || length(fitted) != length(angle)) abort("`null` must return one number for each angle.")
    as.vector(fitted)
  }
  theta <- family$start
  loss <- function(theta) sum((value - at(theta, angle))^2)
  if (!is.finite(loss(theta))) abort("`null` gives a support that is not finite.")
  tangents <- matrix(0, length(angle), 0)
  for (iteration in seq_len(if (is.null(theta)) 0 else 100)) {
    slopes <- qr(
      vapply(seq_along(theta), support_slope, value, function(theta) at(theta, angle), theta, max(abs(value)))
    )
    tangents <- qr.Q(slopes)[, seq_len(slopes$rank), drop = FALSE]
    move <- unname(qr.coef(slopes, value - at(theta, angle)))
    move[is.na(move)] <- 0
    better <- Find(function(share) isTRUE(loss(theta + share * move) < loss(theta) * (1 - 1e-12)), 2^-(0:20))
    if (is.null(better)) break
    theta <- theta + better * move
  }
  list(support = function(angle) at(theta, angle), parameters = theta, tangents = tangents)
}
