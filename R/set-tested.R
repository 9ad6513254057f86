# What the tests and regions need, whatever `x` is.
#
# `directions` are in the space of the hypothesis, and `target` is the null's
# support in them. `sample()` gives the distinct rows' support `values` and their
# `weights`, and `draws(sample, options)` the bootstrap statistics. A fit also has
# `influence()`, and perhaps `guard(level)`: inner and outer limits that its own must reach.
tested_mean <- function(x, null, model, directions, transform, method) {
  is_fit <- inherits(x, "semicausal_bounds")
  if (!is_fit) model <- check_set_model(x, null, model)
  sets <- if (is_fit) x$set else model$sets(model$data, model$start)
  map <- check_transform(transform, sets$dimension)
  given <- if (is.function(null)) null(model$start) else null
  null_set <- if (!is.null(null)) as_null_set(given, map)
  directions <- test_directions(directions, x, sets, null_set, map, method)
  inner <- directions %*% map
  null_support <- function(set) c(support(set, if (set$dimension == ncol(map)) inner else directions))
  tested <- list(
    directions = directions, map = map, inner = inner,
    is_point = is.numeric(given) && length(given) == null_set$dimension,
    target = if (!is.null(null)) null_support(null_set)
  )
  if (is_conditional(x)) {
    return(c(tested, list(inequalities = x$inequalities, null_set = if (is.null(transform)) null_set)))
  }
  if (is_fit) {
    (if (has_units(x)) warn_few_unit_directions else warn_thin_directions)(x, inner)
    return(c(tested, fit_resampling(x, inner)))
  }
  # The support `values` and the `target` on some rows, at given or re-estimated parameters.
  evaluate <- function(rows = NULL, parameters = NULL) {
    data <- if (is.null(rows)) model$data else take_observations(model$data, rows)
    if (is.null(parameters) && !is.null(model$nuisance)) parameters <- model$nuisance(data)
    own <- if (is.function(x)) model$sets(data, parameters) else if (is.null(rows)) x else x[rows]
    list(
      values = support(own, inner),
      target = if (is.function(null)) null_support(as_null_set(null(parameters), map)) else tested$target %||% 0
    )
  }
  estimated <- is.function(x) || is.function(null)
  c(
    tested, model[c("n", "start", "data", "moments")], list(evaluate = evaluate, estimated = estimated),
    if (estimated) estimated_resampling(evaluate, model$n) else plain_resampling(function() evaluate()$values)
  )
}

check_set_model <- function(x, null, model) {
  if (!is.function(x)) check_sets(x)
  if (is.function(x) && is.null(model$data)) abort("When `x` is a function, give the `data` to call it on.")
  for (name in c("nuisance", "moments")) {
    if (!is.null(model[[name]]) && !is.function(model[[name]])) abort("`{name}` must be a function of the data.")
  }
  takes_parameters <- is.function(x) && length(formals(args(x))) > 1
  if ((is.function(null) || takes_parameters) == is.null(model$nuisance) ||
    is.null(model$nuisance) && !is.null(model$moments)) {
    abort("`nuisance` must be given if, and only if, `null` or `x` is a function of the parameters.")
  }
  model$data <- fetch_columns(model$data) %||% x
  model$n <- count_observations(model$data)
  if (model$n < 2) abort("There must be at least 2 sets, but there is {model$n}.", .class = "too_small")
  model$start <- if (!is.null(model$nuisance)) model$nuisance(model$data)
  model$sets <- function(data, parameters) {
    sets <- if (takes_parameters) x(data, parameters) else if (is.function(x)) x(data) else x
    check_sets(sets, "x")
    if (length(sets) != count_observations(data)) {
      abort("There are {length(sets)} sets, but {count_observations(data)} observations in `data`.")
    }
    sets
  }
  model[c("moments", "start")] <- list(model$moments, model$start)
  model
}

count_observations <- function(data) if (is.null(dim(data))) length(data) else nrow(data)

take_observations <- function(data, rows) if (is.null(dim(data))) data[rows] else data[rows, , drop = FALSE]

check_transform <- function(transform, dimension) {
  if (is.null(transform)) {
    return(diag(dimension))
  }
  map <- finite_numbers(transform, "transform")
  if (!is.matrix(map)) map <- if (all(map %in% seq_len(dimension))) diag(dimension)[map, , drop = FALSE] else matrix(0)
  if (ncol(map) != dimension || qr(t(map))$rank < nrow(map)) {
    abort(
      "`transform` must be coordinates from 1 to {dimension},",
      "or a matrix with {dimension} column{?s} and independent rows."
    )
  }
  map
}

as_null_set <- function(null, map) {
  if (is.numeric(null)) {
    null <- finite_numbers(null, "null")
    null <- if (nrow(map) == 1 && length(null) == 2) set_interval(null[1], null[2]) else set_polytope(rbind(c(null)))
  }
  check_sets(null)
  if (length(null) != 1) abort("`null` must be one set, but holds {length(null)}.")
  if (!null$dimension %in% dim(map)) {
    abort("`null` has the dimension {null$dimension}, but the sets have the dimension {nrow(map)}.")
  }
  null
}

plain_resampling <- function(values) {
  list(
    sample = function() {
      all <- values()
      rows <- distinct_rows(all)
      list(values = all[rows$first, , drop = FALSE], weights = rows$weights, group = rows$group)
    },
    draws = function(sample, options) {
      seconds <- 1e-9 * options$draws * (length(sample$values) + 10 * length(sample$group))
      bootstrap_draws(
        cpp_marked_draws, options, seconds, sample$values, sample$group,
        mean_support(sample), options$method, options$side
      )
    }
  )
}

mean_support <- function(sample) drop(crossprod(sample$values, sample$weights)) / sum(sample$weights)

# Equation (2.7): the null moves with its estimate, and is recentred on the sample.
estimated_resampling <- function(evaluate, n) {
  list(
    sample = function() c(evaluate(), list(weights = rep(1, n))),
    draws = function(sample, options) {
      gap <- mean_support(sample) - sample$target
      bootstrap_draws(redraw_estimates, options, 0, evaluate, n, gap, options$method, options$side)
    }
  )
}

redraw_estimates <- function(evaluate, n, gap, method, side, seed, first, count, run) {
  vapply(seq_len(count), function(draw) {
    run$progress(draw)
    rows <- rep(seq_len(n), cpp_resample_counts(n, seed, first + draw))
    drawn <- with_r_seed(part_seed(seed, first + draw), evaluate(rows))
    cpp_marked(drawn$values, rep(1, n), drawn$target + gap, method, side)
  }, 0)
}

fit_resampling <- function(fit, directions) {
  if (inherits(fit, "interval_lm")) regression_resampling(fit, directions) else compliance_resampling(fit, directions)
}

guard_limits <- function(limits, tested, level) {
  if (is.null(tested[["guard"]])) limits else hull_ends(limits, tested$guard(level))
}

# The p-value from the guard alone.
guard_p_value <- function(tested, side) {
  if (is.null(tested[["guard"]])) {
    return(0)
  }
  invert_level(function(level) {
    limits <- tested$guard(level)
    all((side == "less" | limits[, 1] <= tested$target) & (side == "greater" | tested$target <= limits[, 2]))
  })
}

# One less the lowest confidence level at which `accepts(level)`. It is at least 1e-12.
invert_level <- function(accepts) {
  if (accepts(1e-9)) 1 else exp(bisect(function(log_p) accepts(1 - exp(log_p)), log(1e-12), 0))
}

# The last point, on the way from `yes` to `no`, at which a condition holds.
bisect <- function(holds, yes, no) {
  for (step in 1:30) {
    middle <- (yes + no) / 2
    if (holds(middle)) yes <- middle else no <- middle
  }
  yes
}
