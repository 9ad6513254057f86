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
      if (!is.null(fit$weights)) balance(fit)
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
