# Cohorts with a time to an event, for survival.R and survival-peers.R. They need no package.
#
# A cohort has functions of the covariates `x` and the arms `d` that draw the times of the `event`, of any `other` event
# and of `censoring`. Its `score` is the chance of treatment, and `times` are those of the risks.

cohort_covariates <- function(n) {
  data.frame(
    x1 = stats::rnorm(n), x2 = stats::rnorm(n), x3 = stats::rbinom(n, 1, 0.4), x4 = stats::runif(n, -1, 1),
    x5 = stats::rnorm(n)
  )
}

weibull <- function(rate, shape = 1) (stats::rexp(length(rate)) / rate)^(1 / shape)

cohort_index <- function(x) 0.5 * x$x1 - 0.3 * x$x2 + 0.4 * x$x3

new_cohort <- function(event, other = function(x, d) Inf, censoring = function(x, d) stats::runif(nrow(x), 0, 12),
                       n = 1000, times = c(2, 4)) {
  score <- function(x) stats::plogis(-0.3 + 0.5 * x$x1 + 0.4 * x$x3 - 0.4 * x$x4)
  list(event = event, other = other, censoring = censoring, score = score, n = n, times = times)
}

# Cox models are right for all but the first.
cohorts <- list(
  crossing = new_cohort(function(x, d) {
    weibull(ifelse(d == 1, 0.25, 0.05) * exp(cohort_index(x) + 0.4 * abs(x$x5) - 0.3), ifelse(d == 1, 0.6, 1.8))
  }),
  censoring = new_cohort(
    function(x, d) weibull(0.12 * exp(cohort_index(x) - 0.4 * d), 1.2),
    censoring = function(x, d) weibull(0.1 * exp(0.6 * x$x1 + 0.4 * x$x3 + 0.3 * d))
  ),
  competing = new_cohort(
    function(x, d) weibull(0.1 * exp(cohort_index(x) - 0.4 * d)),
    other = function(x, d) weibull(0.04 * exp(0.5 * x$x1 + 0.5 * x$x4 + 0.3 * d), 1.5)
  ),
  rare = new_cohort(function(x, d) weibull(0.0078 * exp(cohort_index(x) - 0.4 * d)), n = 2000)
)

# The status is 0 if censored, 1 for the event and 2 for the other. An event comes before censoring at the same time.
cohort_ends <- function(cohort, x, d) {
  ends <- cbind(cohort$censoring(x, d), cohort$event(x, d), cohort$other(x, d))
  data.frame(time = pmin(ends[, 1], ends[, 2], ends[, 3]), status = max.col(-ends, "last") - 1)
}

draw_cohort <- function(cohort, n = cohort$n) {
  x <- cohort_covariates(n)
  d <- stats::rbinom(n, 1, cohort$score(x))
  cbind(x, d = d, cohort_ends(cohort, x, d))
}

# For each of the `arms`, the functions of time that give the true `risk` and `rmst` of four million people, or of
# those `among` them who are in that arm.
cohort_truth <- function(cohort, arms = 0:1, among = 0:1) {
  set.seed(1)
  x <- cohort_covariates(4e6)
  x <- x[stats::rbinom(nrow(x), 1, cohort$score(x)) %in% among, ]
  lapply(arms, function(d) {
    event <- cohort$event(x, rep(d, nrow(x)))
    event <- sort(event[event < cohort$other(x, rep(d, nrow(x)))])
    sums <- c(0, cumsum(event))
    grid <- seq(0, 12 * 4096) / 4096
    counts <- findInterval(grid, event)
    count <- function(t) counts[1 + round(4096 * t)]
    list(
      risk = function(t) count(t) / nrow(x), rmst = function(t) t - (t * count(t) - sums[count(t) + 1]) / nrow(x)
    )
  })
}
