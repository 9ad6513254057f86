# Conditional effects, heterogeneity(), project_effect() and treatment_rule(). The environment variable GAINS_PEERS may
# name the file that gains-peers.R wrote, and the part `power` then compares on the samples that it has.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "trials.R"))

model <- y ~ d | x1 + x2 + x3 + x4 + x5 + x6
fit_trial <- function(data, ...) {
  if (anyDuplicated(data$id)) effect_aipw(model, data, cluster = ~id, ...) else effect_aipw(model, data, ...)
}
set.seed(1)
population <- trial_covariates(2e5)

# Whether the test rejects, whether the lowest and highest groups' intervals hold their rows' mean effect, and whether
# the band holds the gain from the highest quarter, half and three quarters.
judge_groups <- function(fit, effect, member = rep(1, length(effect)), ...) {
  found <- heterogeneity(fit, ...)
  sums <- rowsum(cbind(member * effect, member), found$group)
  gain <- found$gain[5 * 1:4, ]
  gains <- cumsum(rev(sums[, 1])) / sum(member)
  c(
    rejects = found$test$p.value < 0.05, group = covers(found, sums[, 1] / sums[, 2]),
    band = all(gain$conf.low <= gains & gains <= gain$conf.high)
  )
}

part("size", show(over(clusters = c(0, 50), function(clusters) {
  averages(1000, function() {
    data <- draw_trial("constant", clusters)
    judge_groups(fit_trial(data), data$effect)
  })
})))

part("power", {
  file <- Sys.getenv("GAINS_PEERS")
  peer <- if (nzchar(file)) utils::read.csv(file, header = FALSE, col.names = c("design", "seed", "p"))
  show(over(design = seq_len(nrow(power_designs)), function(design) {
    found <- do.call(rbind, parallel::mclapply(seq_len(sample_count(1000)), mc.cores = workers, function(seed) {
      set.seed(seed)
      data <- draw_trial(power_designs$shape[design], power_designs$clusters[design])
      suppressWarnings(judge_groups(fit_trial(data), data$effect))
    }))
    own <- peer[peer$design == design & peer$seed <= nrow(found), ]
    cbind(
      power_designs[design, ], t(colMeans(found)), shared = NROW(own), ours = mean(found[own$seed, "rejects"]),
      grf = mean(own$p < 0.05)
    )
  }))
})

# Other studies with a constant effect.
part("harder", {
  sampled <- function(data) {
    data$w <- 1 + 2 * (data$y < 1.5)
    data[stats::runif(nrow(data)) < 1 / data$w, ]
  }
  timed <- function(data) {
    times <- cbind(
      ifelse(stats::runif(1000) < 0.3 + 0.2 * data$x5 + 0.1 * data$d, stats::runif(1000), 2),
      stats::rexp(1000, 0.3)
    )
    transform(data, time = pmin(times[, 1], times[, 2]), status = times[, 1] < times[, 2])
  }
  fits <- alist(
    small = fit_trial(draw_trial("constant", n = 200)), few_clusters = fit_trial(draw_trial("constant", 16)),
    weights = fit_trial(sampled(draw_trial("constant", n = 1500)), weights = ~w),
    both = fit_trial(sampled(draw_trial("constant", 50, 1500)), weights = ~w),
    attrition = fit_trial(
      transform(draw_trial("constant"), y = ifelse(stats::runif(1000) < stats::plogis(x1 - 1.3), NA, y)),
      attrition = "model"
    ),
    treated = fit_trial(draw_trial("constant"), estimand = "ATT"),
    kernel = effect_kernel(model, draw_trial("constant"), starts = 1),
    events = fit_trial(transform(draw_trial("constant"), y = stats::rbinom(1000, 1, 0.02 + 0.1 * x5^2 + 0.02 * d))),
    skewed = fit_trial(transform(draw_trial("constant"), y = 0.5 * d + exp(0.7 * (y - 0.5 * d)) / 5)),
    survival = effect_survival(Surv(time, status) ~ d | x1 + x3 + x5, timed(draw_trial("constant")), times = 1)
  )
  effects <- c(events = 0.02, survival = 0.1)
  named_rows(Map(function(fit, effect) {
    averages(300, function() {
      fit <- eval(fit)
      line <- project_effect(fit, ~ x1 + x5)
      rule <- treatment_rule(fit, ~ x1 + x5, cost = effect, better = "higher")
      c(
        judge_groups(fit, rep(effect, nobs(fit)), fit$membership, better = "higher"),
        line = covers(line, c(effect, 0, 0)), gain = covers(rule, 0), claims = rule$is_better
      )
    })
  }, fits, ifelse(names(fits) %in% names(effects), effects[names(fits)], 0.5)))
})

# The gain is that of the rule that was found, in new people. Treating costs 0.5.
part("rules", show(over(shape = names(effect_shapes), clusters = c(0, 50), function(shape, clusters) {
  effect <- effect_shapes[[shape]](population)
  slopes <- stats::coef(stats::lm(effect ~ x1 + x2 + x6, population))
  averages(if (clusters > 0) 500 else 1000, function() {
    fit <- fit_trial(draw_trial(shape, clusters), learner = learn_additive(1))
    rule <- treatment_rule(fit, ~ x1 + x2 + x4 + x6, cost = 0.5, cuts = 50)
    gains <- mean((effect - 0.5) * predict(rule, population)) - c(0, mean(effect - 0.5))
    c(
      line = covers(project_effect(fit, ~ x1 + x2 + x6), slopes), gain = covers(rule, gains), truth = gains[1],
      bias = coef(rule)[[1]] - gains[1], claims = rule$is_better
    )
  })
})))

part("compliers", show(averages(500, function() {
  data <- transform(draw_trial("linear", n = 2000), z = d, rank = stats::runif(2000))
  data$d <- as.integer(data$rank < 0.1 + 0.5 * data$z)
  data$y <- data$y + (data$d - data$z) * data$effect - 2 * data$rank
  fit <- effect_late(y ~ d | x1 + x3 + x6 | z, data, learner = learn_additive(1))
  c(line = covers(project_effect(fit, ~ x1 + x6), c(0.5, 0.25, 0)))
})))

# How often groups that are cut from a fit's own predictions are recognised, and an innocent column is taken for such.
# Then the error of the predictions, and of the plain difference of the outcome regressions.
part("predictions", show(over(shape = names(effect_shapes), function(shape) {
  averages(200, function() {
    data <- draw_trial(shape, n = 500)
    fit <- fit_trial(data)
    predicted <- predict(fit)
    data$high <- predicted > stats::median(predicted)
    data$related <- data$x1 + stats::rnorm(500, 0, 0.3) > 0
    is_named <- function(by) {
      "semicausal_own_groups" %in% names(suppressWarnings(compare_arms(fit, by = by, data = data))$concerns)
    }
    c(
      own = is_named(~high), innocent = is_named(~related), error = sqrt(mean((predicted - data$effect)^2)),
      plain = sqrt(mean((fit$conditional_means %*% c(-1, 1) - data$effect)^2))
    )
  })
})))

# The root mean squared error of predict(). It was tuned on the first half of IHDP, and on every third data set of the
# contest's first half.
part("benchmarks", {
  read <- function(name) readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), name))
  errors <- function(data, sets, unit) {
    do.call(rbind, parallel::mclapply(sets, mc.cores = workers, function(k) {
      fit <- suppressWarnings(effect_aipw(
        y ~ z | ., cbind(data$x, z = as.matrix(data$z)[, min(k, NCOL(data$z))], y = data$y[, k]),
        seed = k
      ))
      predicted <- cbind(learnt = predict(fit), plain = c(fit$conditional_means %*% c(-1, 1)))
      sqrt(colMeans((predicted - data$effect[, k])^2)) / unit(data$y[, k])
    }))
  }
  halves <- function(found) {
    first <- seq_len(nrow(found) / 2)
    sets <- list(thirds = first[first %% 3 == 1], first = first, second = -first, all = TRUE)
    print(round(t(vapply(sets, function(rows) colMeans(found[rows, , drop = FALSE]), numeric(2))), 4))
  }
  halves(errors(read("ihdp.rds"), 1:10, function(y) 1))
  first <- seq_len(min(77, sample_count(77)))
  halves(errors(read("acic-2016.rds"), c(first, 77 + first), stats::sd))
})
