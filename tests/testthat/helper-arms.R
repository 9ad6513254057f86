# A fit of each estimator that has arm means, all with asymptotic errors.
five_fits <- function(data = mixed_study(400), formula = y ~ d | x + group, ...) {
  list(
    aipw = effect_aipw(formula, data, learner = learn_glm(), repeats = 1, seed = 1, ...),
    kernel = effect_kernel(formula, data, pilot = learn_glm(), ...),
    weight = effect_weight(formula, data, inference = "asymptotic", ...),
    subclass = effect_subclass(formula, data, inference = "asymptotic", ...),
    sampled = effect_sampled(formula, data, shares = 0.4, learner = learn_glm(), seed = 1, ...)
  )
}

# The arm means of each group by normalised weights from a logit, fitted with these row `counts`.
twin_group_means <- function(data, group, counts = rep(1, nrow(data)), estimand = "ATE") {
  p <- glm.fit(
    model.matrix(~ x + group, data), data$d, counts, family = quasibinomial(), control = list(epsilon = 1e-14)
  )
  p <- p$fitted.values
  population <- switch(estimand, ATE = 1, ATT = p, ATO = p * (1 - p))
  weights <- counts * population / ifelse(data$d == 1, p, 1 - p)
  c(tapply(weights * data$y, list(data$d, group), sum) / tapply(weights, list(data$d, group), sum))
}

# The derivatives of `estimate(counts)` by each row's count, which are its influence values.
twin_influence <- function(estimate, n) {
  base <- estimate(rep(1, n))
  t(matrix(vapply(seq_len(n), function(i) (estimate(1 + 1e-5 * (seq_len(n) == i)) - base) / 1e-5, base), ncol = n))
}

twin_wilson <- function(events, size, level = 0.95) {
  suppressWarnings(prop.test(events, size, conf.level = level, correct = FALSE))$conf.int[1:2]
}

drawing <- function(code) {
  withr::local_pdf(NULL)
  code
}
