# One small study that suits every formula function.
common_study <- function(n = 300) {
  withr::local_seed(11)
  data <- data.frame(
    x = sample(20:60, n, TRUE), g = factor(sample(c("a", "b", "c"), n, TRUE)), z = rbinom(n, 1, 0.5), w = rnorm(n)
  )
  data$d <- as.integer(runif(n) < plogis((data$x - 40) / 30 + 1.5 * data$z - 0.75 + data$w))
  data$y <- round(data$x / 2 + 5 * data$d + rnorm(n, 0, 4))
  data$high <- data$y + sample(1:3, n, TRUE)
  data$cured <- rbinom(n, 1, 0.3 + 0.3 * data$d)
  data
}

# Every formula function, with further arguments that make it quick and repeatable.
formula_calls <- list(
  kernel_bw = quote(kernel_bw(y ~ x + g, starts = 1)),
  effect_kernel = quote(effect_kernel(y ~ d | x + g, starts = 1, inference = "bootstrap", draws = 70, seed = 1)),
  effect_aipw = quote(effect_aipw(y ~ d | x + g, repeats = 3, seed = 1)),
  effect_survival = quote(
    effect_survival(Surv(y, seq_along(y) %% 7 > 0) ~ d | x + g,
      times = 23, learner = learn_glm(), repeats = 2, seed = 1
    )
  ),
  effect_late = quote(effect_late(y ~ d | x + g | z, learner = learn_glm(), repeats = 2, seed = 1)),
  effect_quantile = quote(effect_quantile(y ~ d | x + g, probs = 0.5, learner = learn_glm(), repeats = 2, seed = 1)),
  effect_match = quote(effect_match(y ~ d | x + g, draws = 70, seed = 1)),
  effect_weight = quote(effect_weight(y ~ d | x + g, draws = 70, seed = 1)),
  effect_subclass = quote(effect_subclass(y ~ d | x + g, draws = 70, seed = 1)),
  effect_sampled = quote(effect_sampled(y ~ d | x + g, shares = 0.3, inference = "bootstrap", draws = 70, seed = 1)),
  effect_policy = quote(effect_policy(y ~ d | x + g | x + w, policy = policy_expand(0.1), repeats = 3, seed = 1)),
  interval_lm = quote(interval_lm(cbind(y, high) ~ x + g, draws = 70, seed = 1)),
  effect_bounds = quote(effect_bounds(cured ~ d | z, draws = 70, seed = 1))
)

vector_calls <- list(
  set_test = quote(set_test(set_interval(data$y, data$high), c(22, 25), draws = 70, seed = 1)),
  set_region = quote(set_region(set_ball(data[c("w", "x")], data$z), draws = 70, seed = 1)),
  shape_test = quote(shape_test(data$w, data$y, "circle", draws = 70, seed = 1)),
  decon_cdf = quote(decon_cdf(data$y, error_normal(2), draws = 70, seed = 1)),
  decon_test = quote(decon_test(data$y, data$high, error_laplace(2), draws = 70, seed = 1)),
  decon_table = quote(decon_table(data$y, data$high, "normal", 3, draws = 70, seed = 1)),
  decon_gof_test = quote(decon_gof_test(data$y, error_laplace(2), draws = 70, seed = 1))
)

all_calls <- c(formula_calls, vector_calls)

run_call <- function(call, data = common_study(), ...) {
  call <- as.call(utils::modifyList(as.list(call), list(...)))
  if (as.character(call[[1]]) %in% names(formula_calls)) call$data <- quote(data)
  # The study's outcome is in whole numbers.
  withCallingHandlers(eval(call), message = function(m) {
    if (grepl("is rounded to steps", conditionMessage(m))) invokeRestart("muffleMessage")
  })
}

# The numbers of a result, and none of its labels.
answer <- function(result) {
  table <- if (inherits(result, "semicausal_fit")) {
    tidy(result)
  } else if (inherits(result, "kernel_bw")) {
    list(result$cv, fitted(result))
  } else if (inherits(result, "decon_cdf")) {
    result$table
  } else {
    result
  }
  unlist(Filter(is.numeric, unclass(table)), use.names = FALSE)
}

# What users compute from a result after it was made. A saved one must go on giving it.
later_answers <- function(x) {
  new <- data.frame(x = c(30, 50), g = "b", w = 0)
  if ("none" %in% unclass(x)[c("inference", "band")] && !inherits(x, "semicausal_design")) {
    return(tidy(x))
  }
  weighted <- function() list(tidy(x), vcov(x), confint(x, level = 0.8), glance(x), weights(x), balance(x))
  switch(class(x)[1],
    kernel_bw = list(coef(x), fitted(x, loo = TRUE), predict(x, new)),
    semicausal_aipw = ,
    semicausal_survival = ,
    semicausal_kernel = list(weighted(), predict(x, new), propensity(x)),
    semicausal_match = list(weighted(), semicausal::matches(x)),
    semicausal_late = ,
    semicausal_quantile = list(weighted(), tidy(arm_means(x))),
    semicausal_weight = ,
    semicausal_subclass = weighted(),
    semicausal_sampled = list(weighted(), robust_confint(x, c(0.2, 0.4)), as.data.frame(optimal_design(x))),
    semicausal_prte = list(tidy(x), mte(x, 0.5, new[1, ])),
    interval_lm = list(tidy(x), bounds(x, new), confint(x, newdata = new)),
    effect_bounds = list(tidy(x), confint(x, level = 0.8)),
    semicausal_rule = list(tidy(x), predict(x, new), x$leaves),
    semicausal_projection = list(tidy(x), predict(x, new)),
    semicausal_heterogeneity = ,
    semicausal_arms = ,
    semicausal_mte_effects = list(tidy(x), vcov(x), confint(x, level = 0.8)),
    semicausal_design = list(weights(x), balance(x), matched_pairs(x)),
    hidden_confounding = list(tidy(x), glance(x)),
    semicausal_text_table = list(tidy(x), as.data.frame(x)),
    semicausal_floored = ,
    semicausal_policy = ,
    error_law = unclass(x),
    semicausal_learner = nobs(effect_aipw(y ~ d | g, common_study(), learner = x, repeats = 1, seed = 1)),
    set_region = ,
    semicausal_sets = bounds(x),
    decon_cdf = list(quantile(x), confint(x, level = 0.8), predict(x, 20, "density")),
    as.data.frame(x)
  )
}

# A result of each class, and of the options that change what its methods do.
all_results <- function() {
  data <- common_study()
  data$arms <- factor(data$d + data$z)
  data$w[1] <- NA
  results <- lapply(c(formula_calls, vector_calls[c("set_region", "decon_cdf")]), run_call)
  weighted <- results$effect_weight
  c(results, list(
    no_inference = effect_kernel(y ~ d | x + g, data, estimator = "ipw", starts = 1, inference = "none"),
    excluded = effect_aipw(y ~ arms | x + w, data, repeats = 1, seed = 1, na.action = na.exclude),
    few_events = effect_weight(I(y > 33) ~ d | x, data, inference = "asymptotic", weights = ~high, cluster = ~x),
    design = effect_match(~ d | x + g, data, exact = ~z),
    shares = effect_sampled(y ~ d | g, data, c(0.2, 0.4)),
    no_bounds_inference = interval_lm(cbind(y, high) ~ 1, data, inference = "none"),
    conditional = interval_lm(cbind(y - 3, high) ~ x, data, conditional = ~ cut(x, 4)),
    thin = interval_lm(cbind(y, high) ~ I(x == 20), data, "imbens_manski"),
    genotypes = effect_bounds(cured ~ d | g, data, draws = 70, seed = 1),
    no_band = decon_cdf(data[c("y", "high")], band = "none"),
    gumbel = decon_cdf(data$y, error_laplace(2), band = "gumbel"),
    test = effect_test(weighted), means = arm_means(weighted), ratios = compare_arms(weighted, "ratio", by = ~g),
    curve = compare_arms(results$effect_aipw, by = ~x), confounding = hidden_confounding(results$effect_aipw),
    validity = external_validity(results$effect_sampled, tolerance = 0.2, draws = 70, seed = 1),
    sampling = optimal_design(results$effect_sampled, n = 100), mte = mte(results$effect_policy),
    averages = mte_effects(results$effect_policy), sets = set_ball(data[-1, c("w", "x")], data$z[-1]),
    learner = learn_stack(), policy = policy_expand(0.1), error = error_normal(1),
    simulation = monte_carlo(
      function() simulate_design("match", 100), function(data) effect_weight(y ~ treated | ., data, draws = 40),
      samples = 5, seed = 1
    ),
    outcomes = effect_aipw(cbind(y, w, cured) ~ d | x, data,
      learner = learn_glm(), repeats = 1, seed = 1, attrition = "model", target = "sample"
    ),
    causes = effect_survival(Surv(y, cured * (1 + z)) ~ arms | x, data,
      measure = "rmst", cause = 2, learner = learn_glm(), repeats = 1, seed = 1
    ),
    compliers = effect_quantile(y ~ d | x | z, data, probs = 1:2 / 3, learner = learn_glm(), repeats = 1, seed = 1),
    variation = heterogeneity(results$effect_aipw, 2, learner = learn_glm(), seed = 1),
    line = project_effect(results$effect_aipw), rule = treatment_rule(results$effect_aipw, cost = 5, seed = 1),
    clustered_bounds = interval_lm(cbind(y, high) ~ x, data, draws = 70, seed = 1, cluster = ~x, weights = ~high),
    attrition = effect_weight(w ~ d | x, data, draws = 40, seed = 1, attrition = "model"),
    baseline = baseline_table(weighted), table = results_table(weighted, results$effect_survival),
    effects = withr::with_pdf(NULL, plot_effects(weighted, Doubly = results$effect_aipw))
  ))
}
