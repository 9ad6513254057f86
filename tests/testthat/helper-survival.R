# A confounded cohort whose censoring depends on x1. Its `status` is 0 if censored, 1 for the event and 2 for another.
cohort <- function(n = 400, seed = 1, competing = 0, rate = 0.15, censoring = 0.08, record = identity) {
  withr::local_seed(seed)
  data <- three_covariates(n)
  data$d <- rbinom(n, 1, plogis(0.5 * data$x1))
  rates <- cbind(censoring * exp(0.4 * data$x1), rate * exp(0.5 * data$x1 + 0.4 * data$x3 - 0.5 * data$d), competing)
  ends <- record(matrix(rexp(3 * n), n) / rates)
  cbind(data, time = apply(ends, 1, min), status = max.col(-ends, "last") - 1)
}

timed_cohort <- function(data) {
  list(
    y = data$time, status = factor(data$status, c(1, 2, 0), follow_up_ends), arm = factor(data$d),
    sampling_weights = data[["w"]]
  )
}

quick_survival <- function(data = cohort(), ..., times = c(2, 4), formula = Surv(time, status) ~ d | x1 + x3,
                           learner = learn_glm()) {
  fit <- function(...) effect_survival(formula, data, ..., times = times, learner = learner, repeats = 1, seed = 1)
  suppressMessages(fit(...))
}

# Each row's `fitted` risk by time `t` in each arm, and its corrected `value`, from the martingale formula at every
# distinct time. `ratio(status, arm, u)` gives each row's hazard ratio at time `u`.
twin_risks <- function(data, t, ratio, w = rep(1, nrow(data))) {
  times <- sort(unique(data$time[data$time <= t]))
  ends <- function(status, u) data$time == u & data$status == status
  at_risk <- function(status, u) data$time > u | data$time == u & (status > 0 | data$status == 0)
  hazard <- function(status, arm) {
    vapply(times, function(u) {
      own <- w * (data$d == arm)
      r <- ratio(status, arm, u)
      if (any(own * ends(status, u) > 0)) r * sum(own * ends(status, u)) / sum(own * r * at_risk(status, u)) else 0 * r
    }, w)
  }
  running <- function(values, fun) t(apply(values, 1, fun))
  before <- function(values) cbind(1, values[, -length(times)])
  each <- lapply(0:1, function(arm) {
    h <- lapply(0:2, hazard, arm)
    free <- running(1 - h[[2]] - h[[3]], cumprod)
    risk <- running(before(free) * h[[2]], cumsum)
    martingale <- function(status) {
      vapply(times, ends, w > 0, status = status) - vapply(times, at_risk, w > 0, status = status) * h[[status + 1]]
    }
    later <- (risk[, length(times)] - risk) / free
    steps <- ((1 - later) * martingale(1) - later * martingale(2)) / before(running(1 - h[[1]], cumprod))
    cbind(risk[, length(times)], risk[, length(times)] + rowSums(steps))
  })
  list(fitted = cbind(each[[1]][, 1], each[[2]][, 1]), value = ifelse(data$d == 1, each[[2]][, 2], each[[1]][, 2]))
}

# The doubly robust difference from those, and its standard error, for the scores `p`.
twin_survival <- function(data, risks, p, w = rep(1, nrow(data))) {
  terms <- vapply(0:1, function(arm) {
    weights <- w * (data$d == arm) / if (arm == 1) p else 1 - p
    fitted <- risks$fitted[, arm + 1]
    shift <- weighted.mean(risks$value - fitted, weights)
    centre <- weighted.mean(fitted, w)
    c(centre + shift, w * (fitted - centre) / sum(w) + weights * (risks$value - fitted - shift) / sum(weights))
  }, c(0, w))
  c(terms[1, 2] - terms[1, 1], sqrt(sum((terms[-1, 2] - terms[-1, 1])^2)))
}
