# Calls whose numbers a release must go on giving. Where a default has since been
# corrected, add the argument that gives the released numbers.
released_calls <- function() {
  vary <- function(call, ...) {
    cells <- expand.grid(..., stringsAsFactors = FALSE)
    calls <- lapply(seq_len(nrow(cells)), function(k) as.call(c(as.list(call), cells[k, , drop = FALSE])))
    stats::setNames(calls, vapply(calls, deparse1, ""))
  }
  estimands <- c("ATE", "ATT", "ATC")
  kernels <- c("aipw", "ipw", "hajek", "regression")
  kernel <- function(...) {
    fixed <- quote(effect_kernel(y ~ d | w + g, data, bandwidth = c(w = 0.5, g = 0.4), pilot = NULL))
    as.call(c(as.list(fixed), outcome_bandwidth = "propensity", eval(substitute(alist(...)))))
  }
  sampled <- c("aipw", "hajek", "ipw")
  c(
    vary(quote(effect_kernel(y ~ d | w + g, data, pilot = NULL)), estimand = estimands),
    vary(kernel(), estimand = estimands, estimator = kernels, trim = c(0, 0.05)),
    vary(kernel(cluster = ~x), estimand = estimands, estimator = kernels),
    vary(kernel(estimator = "ipw", bias_correct = TRUE), estimand = estimands),
    vary(kernel(inference = "none"), estimator = kernels),
    vary(kernel(inference = "bootstrap", draws = 40, seed = 1),
      estimand = estimands, estimator = kernels, interval = c("percentile", "studentized")
    ),
    vary(kernel(inference = "bootstrap", draws = 40, seed = 1, interval = "studentized", cluster = ~x),
      estimator = kernels
    ),
    vary(quote(effect_weight(y ~ d | x + w + g, data, inference = "asymptotic")),
      estimand = estimands, link = c("logit", "probit"), normalize = c(TRUE, FALSE)
    ),
    vary(quote(effect_weight(y ~ d | w + g, data, inference = "asymptotic", cluster = ~x)), estimand = estimands),
    vary(quote(effect_weight(y ~ d | w + g, data, draws = 40, seed = 1, cluster = ~x)),
      estimand = estimands, normalize = c(TRUE, FALSE)
    ),
    vary(quote(effect_weight(y ~ d | x + w, data, draws = 40, seed = 1)), estimand = estimands),
    vary(quote(effect_subclass(y ~ d | x + w, data, inference = "asymptotic")), estimand = estimands),
    vary(quote(effect_subclass(y ~ d | x + w, data, draws = 40, seed = 1)), estimand = estimands),
    vary(quote(effect_match(y ~ d | x + w, data, inference = "asymptotic")), estimand = estimands),
    vary(quote(effect_match(y ~ d | x + w, data, "ATT", caliper = 0.05, draws = 40, seed = 1)),
      replace = c(TRUE, FALSE)
    ),
    vary(quote(effect_sampled(y ~ d | w + g, data, shares = c(0.1, 0.6), learner = "kernel")),
      estimand = estimands, estimator = sampled
    ),
    vary(quote(effect_sampled(y ~ d | g + z, data, shares = 0.2, inference = "bootstrap", draws = 40, seed = 1)),
      estimand = estimands, estimator = sampled
    ),
    vary(quote(effect_sampled(y ~ d | w + g, data, shares = population, strata = ~z, focus = ~ w > -1)),
      estimand = estimands, estimator = sampled, learner = "kernel"
    ),
    vary(quote(effect_sampled(y ~ d | w + g, data, shares = 0.2, estimator = "ipw", design = 0.45)),
      estimand = estimands, smooth = c(TRUE, FALSE)
    ),
    vary(quote(effect_policy(y ~ d | x + g | x + g + w, data, policies, repeats = 2, seed = 1)),
      propensity = c("probit", "logit", "kernel", "lasso"), method = c("series", "paper"), small_sample = FALSE
    ),
    vary(quote(effect_policy(y ~ d | g | g + w, data, policies, repeats = 1, seed = 1, cluster = ~x)),
      propensity = c("probit", "kernel"), small_sample = FALSE
    ),
    vary(quote(effect_policy(y ~ d | x + g | x + g * w, data, policies, own_score, repeats = 1, seed = 1)),
      folds = 3, small_sample = FALSE
    )
  )
}

released_result <- function(call) {
  inputs <- list(
    data = common_study(),
    population = data.frame(d = c(0, 1), z = rep(0:1, each = 2), share = c(0.5, 0.1, 0.3, 0.1)),
    policies = list(policy_expand(0.1), policy_shift(w = 0.2)),
    own_score = function(x, s, newx) {
      theta <- glm.fit(cbind(1, x), s, family = binomial())$coefficients
      plogis(drop(cbind(1, newx) %*% theta) + rnorm(nrow(newx), 0, 0.01))
    }
  )
  fit <- suppressMessages(suppressWarnings(eval(call, inputs)))
  # A few sums stand for the values of all rows.
  digest <- function(values) if (!is.null(values)) colSums(values * cos(outer(seq_along(values), 0:2)), na.rm = TRUE)
  list(
    class = class(fit), fields = names(fit),
    numbers = list(
      coef(fit), vcov(fit), fit$bootstrap, fit$bias, digest(fit$weights), digest(fit$propensity),
      if (!is.null(fit$weights)) suppressMessages(balance(fit))
    )
  )
}

# The arguments, with their defaults as text, of every export and method.
current_signatures <- function() {
  namespace <- asNamespace("semicausal")
  methods <- unlist(Filter(is.character, as.list(getNamespaceInfo(namespace, "S3methods")[, 3])))
  functions <- mget(sort(c(getNamespaceExports(namespace), methods)), namespace, inherits = TRUE)
  lapply(functions, function(fun) vapply(as.list(formals(fun)), deparse1, ""))
}

# Calls of every family. Those that a formula `defines` keep their digits. Those that are `learnt`, or rest on a search,
# may move by a third of a standard error. A release's record goes by position, so new calls go last.
family_calls <- list(
  defined = alist(
    effect_weight(y ~ d | x + w, data, "ATO", inference = "asymptotic"),
    effect_weight(y ~ d | x + w, data, trim = 0.1),
    effect_weight(y ~ d | x + w, data, weights = ~high, inference = "asymptotic"),
    effect_weight(y ~ d | x + w, data, weights = ~high, draws = 40, seed = 1),
    effect_weight(I(y > 33) ~ d | w, data, inference = "asymptotic"),
    effect_weight(y ~ d | w, data, inference = "asymptotic", cluster = ~ I(1:300 %% 150)),
    effect_weight(y ~ d | w, survey::svydesign(~x, weights = ~high, data = data)),
    effect_weight(y ~ d | w, data, propensity = ~ plogis(w), inference = "asymptotic"),
    effect_match(y ~ d | x + w, data, "ATT", exact = ~g, caliper = c(x = 5), draws = 40, seed = 1),
    effect_match(y ~ d | x + w, data, matches = 3, bias_correct = TRUE, draws = 40, seed = 1),
    arm_means(weighted), compare_arms(weighted, "ratio"), compare_arms(weighted, by = ~g),
    compare_arms(weighted, by = ~x), compare_arms(update(weighted, cured ~ .), "odds"),
    effect_test(weighted, 4), hidden_confounding(weighted)$bounds[c("bias", "lower", "upper")],
    optimal_design(sampled, n = 100), robust_confint(sampled, c(0.2, 0.4)),
    external_validity(sampled, tolerance = 0.2, draws = 70, seed = 1),
    interval_lm(cbind(y, high) ~ x + g, data, draws = 70, seed = 1),
    interval_lm(cbind(y, high) ~ x, data, "imbens_manski"),
    interval_lm(cbind(y - 3, high) ~ x, data, conditional = ~ cut(x, 4)),
    effect_bounds(cured ~ d | z, data, draws = 70, seed = 1),
    effect_bounds(cured ~ d | g, data, draws = 70, seed = 1),
    set_test(set_interval(data$y, data$high), c(22, 25), draws = 70, seed = 1),
    set_test(set_interval(data$y, data$high), c(22, 25), "sieve"),
    set_test(set_interval(data$y, data$high), c(22, 25), "wald", draws = 70, seed = 1),
    bounds(set_region(set_ball(data[c("w", "x")], data$z), draws = 70, seed = 1)),
    shape_test(data$w, data$y, "circle", draws = 70, seed = 1),
    decon_cdf(data$y, error_normal(2), draws = 70, seed = 1),
    decon_cdf(data$w, error_laplace(0.3), kernel = "paper", draws = 70, seed = 1),
    decon_cdf(data$y, error_laplace(2), band = "gumbel"),
    decon_cdf(data[c("y", "high")], draws = 70, seed = 1),
    decon_test(data$y, data$high, error_laplace(2), draws = 70, seed = 1),
    decon_gof_test(data$y, error_laplace(2), draws = 70, seed = 1),
    effect_weight(y ~ d | w, data, inference = "asymptotic", cluster = ~ I(x %/% 4)),
    effect_weight(replace(y, high %% 5 == 0, NA) ~ d | x + w, data, inference = "asymptotic", attrition = "model"),
    effect_match(y ~ d | x + w, data, "ATT", distance = "mahalanobis", draws = 40, seed = 1),
    interval_lm(cbind(y, high) ~ w, data, draws = 70, seed = 1, cluster = ~x, weights = ~high),
    glance(hidden_confounding(update(weighted, cured ~ .))),
    baseline_table(weighted), results_table(update(weighted, cured ~ .))
  ),
  learnt = alist(
    effect_aipw(y ~ d | x + w + g, data, seed = 1), effect_aipw(y ~ d | x + w + g, data, "ATT", seed = 1),
    effect_aipw(y ~ d | x + w, data, "ATC", learn_additive(), seed = 1),
    effect_aipw(y ~ d | x + w, data, "ATO", learn_boost(), seed = 1),
    effect_aipw(y ~ d | x + w, data, learner = learn_glm(penalty = "none"), trim = 0.1, seed = 1),
    effect_aipw(cured ~ d | x + w, data, learner = learn_kernel(), seed = 1),
    effect_aipw(y ~ factor(d + z) | x + w, data, learner = learn_glm(), seed = 1),
    effect_aipw(y ~ z | x + w, data, learner = learn_glm(), propensity = 0.5, seed = 1),
    effect_aipw(y ~ d | w + g, data, learner = learn_glm(), weights = ~high, cluster = ~x, seed = 1),
    effect_kernel(y ~ d | x + w + g, data), effect_kernel(y ~ d | x + w, data, "ATT", weights = ~high),
    effect_weight(y ~ d | x + w, data, propensity = learn_glm(), inference = "asymptotic", seed = 1),
    effect_sampled(y ~ d | w + g, data, shares = 0.3, seed = 1),
    effect_policy(y ~ d | x + g | x + w, data, policy_expand(0.1), seed = 1),
    mte_effects(effect_policy(y ~ d | x | x + w + z, data, policy_set(z = 1), seed = 1)),
    effect_aipw(y ~ z | w, data, learner = learn_glm(), blocks = ~g, seed = 1),
    effect_aipw(cbind(y, cured) ~ d | x + w, data, learner = learn_glm(), target = "sample", seed = 1),
    effect_survival(Surv(y, high %% 7 > 0) ~ d | x + w, data, times = c(20, 26), learner = learn_glm(), seed = 1),
    effect_survival(Surv(y, cured * (1 + z)) ~ d | x + w, data, measure = "rmst", cause = 2, seed = 1),
    effect_late(y ~ d | x + w | z, data, seed = 1),
    effect_quantile(I(y + w) ~ d | x + w, data, probs = 1:3 / 4, learner = learn_glm(), seed = 1),
    heterogeneity(doubly, 2, learner = learn_glm(), seed = 1), project_effect(doubly, ~x),
    treatment_rule(doubly, cost = 5, seed = 1)
  )
) |> lapply(function(calls) stats::setNames(calls, vapply(calls, deparse1, "")))

# The class, fields and numbers of one of these calls.
family_result <- function(call) {
  data <- common_study()
  silently <- function(code) suppressMessages(suppressWarnings(code))
  inputs <- environment()
  delayedAssign("weighted", effect_weight(y ~ d | x + w + g, data, inference = "asymptotic"))
  delayedAssign("sampled", effect_sampled(y ~ d | g, data, 0.3))
  delayedAssign("doubly", effect_aipw(I(y + d * (x - 40) / 2) ~ d | x + w, data, learner = learn_glm(), seed = 1))
  result <- silently(eval(call, inputs))
  table <- silently(if (inherits(result, c("semicausal_fit", "semicausal_arms", "semicausal_text_table"))) {
    tidy(result)
  } else if (inherits(result, "htest")) {
    result
  } else {
    as.data.frame(result)
  })
  list(class = class(result), fields = names(result), numbers = Filter(is.numeric, as.list(unclass(table))))
}
