# Hazards from any learner of a binary target.
#
# The cases of one kind of end are set beside a sample of moments of follow-up (src/survival/moments.h). The odds of
# being a case are then the ratio of a row's hazard to the common one. The period of follow-up is a further covariate,
# so these ratios need not be constant. Each arm's baseline is fitted afterwards, at the exact times.

# With fewer cases than this, a hazard depends on the arm and the time alone.
fewest_modelled_cases <- 10
cases_in_period <- 30
most_periods <- 8
# There are this many moments for each case, or one for each row if that is more. A huge sample needs fewer.
moments_per_case <- 2
ample_moments <- 5e5
# How far the logarithm of a ratio may lie from zero. A forest can give a chance of 0 or 1.
log_ratio_limits <- c(-7, 5)

# The list that as_follow_up() reads in src/bind_survival.cpp, for follow-up that stops at the `horizon`. A row without
# a time is never at risk.
new_follow_up <- function(study, horizon) {
  end <- as.integer(study$status)
  end[!(study$y < horizon | study$y == horizon & study$status != "censored") %in% TRUE] <- 4L
  time <- pmin(study$y, horizon)
  list(
    time = replace(time, is.na(time), 0), end = end, arm = study$arm, weights = as.double(study[["sampling_weights"]]),
    order = order(time, end, na.last = NA), horizon = horizon
  )
}

# The times of one kind of `end`, in order.
end_times <- function(follow_up, end) {
  follow_up$time[follow_up$order[follow_up$end[follow_up$order] == match(end, follow_up_ends)]]
}

# The regression for the hazard of one kind of `end`, or NULL if it has nothing to learn. `nuisances` are those of
# arm_nuisances(). Its fitted values are those of log_ratios().
hazard_regression <- function(end, name, learner, follow_up, nuisances, run) {
  times <- end_times(follow_up, end)
  if (length(times) < fewest_modelled_cases || nuisances$coding$size == 0) {
    return(NULL)
  }
  periods <- sorted_quantiles(times, min(most_periods, max(1, length(times) %/% cases_in_period)))
  periods[length(periods)] <- follow_up$horizon
  count <- min(max(moments_per_case * length(times), length(follow_up$order)), max(ample_moments, length(times)))
  moments <- cpp_draw_moments(follow_up, end, periods, count)
  study <- nuisances$study
  arm <- study$arm[moments$row]
  if (min(tabulate(arm, nlevels(arm))) < fewest_modelled_cases) {
    return(NULL)
  }
  clock <- new_clock(learner, periods, nuisances$coding, log(length(times) / count))
  points <- with_arm(timed_points(nuisances$points, clock, moments$row, moments$period), arm)
  units <- cluster_numbers(fold_units(study)[moments$row] %||% moments$row)
  task <- new_task(moments$is_case, name, points, clock$coding, units, study[["sampling_weights"]][moments$row])
  list(
    plan = plan_learner(allow_separation(learner), task, run), task = task, rows = moments$row,
    clock = clock[names(clock) != "coding"], people = with_arm(nuisances$points, study$arm), by_arm = end != "censored"
  )
}

# The ends of the `periods`, their `points` as a covariate, and the `coding` with that covariate after the others.
# `odds` are the log odds of being a case at a ratio of 1.
new_clock <- function(learner, periods, coding, odds) {
  clock <- list(periods = periods, odds = odds, coding = coding)
  if (length(periods) == 1) {
    return(clock)
  }
  name <- utils::tail(make.unique(c(names(coding$levels), "period")), 1)
  covariates <- as_frame(stats::setNames(list(as.double(seq_along(periods))), name), length(periods))
  own <- new_coding(list(learner), covariates, NULL)
  clock$points <- code_points(own, covariates)
  clock$coding$blocks <- clock$points$blocks <- c(coding$blocks, grid_blocks(own$grid, length(coding$grid)))
  clock$coding[c("grid", "size")] <- list(c(coding$grid, own$grid), coding$size + 1)
  if (!is.null(own$kernel)) clock$coding$kernel <- Map(c, coding$kernel, own$kernel)
  clock
}

# These `rows` of the `points`, each in a `period` of the clock.
timed_points <- function(points, clock, rows, period) {
  points <- point_rows(points, rows)
  if (is.null(clock[["points"]])) {
    return(points)
  }
  own <- point_rows(clock$points, period)
  points[c("grid", "blocks")] <- list(c(points$grid, own$grid), own$blocks)
  for (view in names(Filter(is.matrix, own))) {
    points[[view]] <- cbind(points[[view]], own[[view]][, ncol(own[[view]]), drop = FALSE])
  }
  points
}

# The logarithm of each of the `people`'s hazard ratios, by the fit without their `fold`. There is a column for each
# period, in one arm after another if the `regression` is `by_arm`, and else in their own.
log_ratios <- function(regression, model, people, fold, run) {
  clock <- regression$clock
  count <- length(clock$periods)
  size <- 5e5 %/% count
  do.call(rbind, lapply(seq(0, length(fold) - 1, by = size), function(done) {
    part <- done + seq_len(min(size, length(fold) - done))
    rows <- rep(part, count)
    points <- timed_points(people, clock, rows, rep(seq_len(count), each = length(part)))
    points <- with_arm(points, people$arm[rows])
    versions <- if (regression$by_arm) task_versions(list(points = points)) else list(points)
    logs <- to_index(predict_learner(regression$plan, model, versions, fold[rows], run), TRUE) - clock$odds
    matrix(pmin(pmax(logs, log_ratio_limits[1]), log_ratio_limits[2]), length(part))
  }))
}

# The list that as_hazard() reads in src/bind_survival.cpp, with its baseline in the cells of these `cuts`. Without a
# `regression`, all ratios are 1.
new_hazard <- function(follow_up, end, cuts, regression = NULL, logs = NULL) {
  hazard <- list(
    ratios = exp(logs %||% matrix(0, 0, 0)), by_arm = isTRUE(regression$by_arm), is_damped = end == "censored",
    period_of_cell = 1L + findInterval(cuts, regression$clock$periods %||% Inf, left.open = TRUE)
  )
  c(hazard, cpp_fit_baseline(follow_up, end, hazard, cuts))
}

# The Kaplan-Meier chance of being uncensored just after each of the `cuts`, with a column for each arm.
uncensored_shares <- function(follow_up, cuts) {
  hazard <- new_hazard(follow_up, "censored", cuts)
  matrix(apply(exp(-hazard$inner) * (1 - hazard$common), 2, cumprod), length(cuts))
}

# The list that as_timeline() reads there. Results are wanted at the `times`, which are among the `cuts`.
new_timeline <- function(cuts, times, measure = "risk") {
  list(cuts = cuts, points = match(times, cuts), is_mean_time = measure == "rmst")
}
