data <- offer_study_data()
fit <- quick_late(data)
numbers <- function(fit) unname(c(coef(fit), sqrt(vcov(fit)), confint(fit)))

test_that("without covariates, the estimate is the Wald ratio with Anderson and Rubin's interval", {
  for (w in list(rep(1, 600), 1 + data$x3)) {
    effect <- function(values) twin_offer_effect(values, data$z, 0.5, w = w)
    plain <- quick_late(data, formula = y ~ d | 1 | z, weights = w)
    expect_equal(numbers(plain), twin_late(effect(data$y), effect(data$d)))
    means <- c(-effect(data$y * (1 - data$d))[1], effect(data$y * data$d)[1]) / effect(data$d)[1]
    expect_equal(unname(coef(arm_means(plain))), means)
    expect_equal(unname(confint(arm_means(plain))[2, ]), twin_late(effect(data$y * data$d), effect(data$d))[3:4])
    expect_equal(plain$strength, effect(data$d)[1]^2 / sum(effect(data$d)[-1]^2))
  }
  expect_equal(coef(quick_late(data, formula = y ~ d | 1 | z))[[1]], cov(data$y, data$z) / cov(data$d, data$z))
})

test_that("a whole fit agrees with the twin", {
  # This learner ignores its training rows, so the twin needs no folds.
  guess <- learn_custom(function(x, y, newx) if (all(y %in% 0:1)) plogis(newx[, 1] / 4) else newx[, 1] + newx[, 2])
  p <- plogis(0.5 * data$x1)
  own <- quietly(quick_late(data, learner = guess, propensity = p))
  top <- twin_offer_effect(data$y, data$z, p, matrix(data$x1 + data$x3, 600, 2))
  bottom <- twin_offer_effect(data$d, data$z, p, matrix(plogis(data$x1 / 4), 600, 2))
  expect_equal(numbers(own), twin_late(top, bottom))
  expect_equal(own$reduced_form$estimate, c(top[1], bottom[1]))
  expect_equal(c(influence(own)) / 600, (top[-1] - coef(own) * bottom[-1]) / bottom[1])
  expect_equal(tidy(own)$statistic, top[1] / sqrt(sum(top[-1]^2)))
})

test_that("the estimates on 401(k) plans and JTPA are the reference ones", {
  skip_if_quick()
  skip_if_not_installed("wooldridge")
  plans <- effect_late(nettfa ~ p401k | inc + age + marr + fsize | e401k, wooldridge::k401ksubs, seed = 1)
  expect_near(coef(plans)[[1]], 12.33, 1.79 / 2)
  expect_output(print(plans), "compliers, [0-9.]+% never-takers \\(one-sided\\)")
  expect_identical(plans$shares[["always_takers"]], 0)
  curved <- withr::with_seed(1, transform(wooldridge::k401ksubs, y = 10 * p401k + 0.012 * inc^2 + rnorm(9275, 0, 20)))
  expect_lt(prod(confint(update(plans, y ~ ., data = curved)) - 10), 0)
  jtpa <- effect_late(earnings ~ trained | . | offered, read.csv(reference_file("jtpa-women.csv")), seed = 1)
  expect_near(coef(jtpa)[[1]], 1658, 575 / 2)
  expect_named(jtpa$covariates, c("hsged", "minority", "under30"))
})

test_that("the order of the rows, the threads, and the outcome's origin and unit change nothing", {
  expect_equal(numbers(quick_late(data[600:1, ])), numbers(fit))
  expect_identical(numbers(quick_late(data, threads = 1)), numbers(fit))
  moved <- quick_late(transform(data, y = 1e6 + 4 * y))
  expect_equal(numbers(moved), 4 * numbers(fit), tolerance = 1e-6)
  expect_equal(confint(arm_means(moved)) - 1e6, 4 * confint(arm_means(fit)), tolerance = 1e-5)
  expect_equal(unname(diff(coef(arm_means(fit)))), coef(fit)[[1]])
  expect_equal(numbers(compare_arms(fit)), numbers(fit))
})

test_that("complete compliance gives the effect of the offer, and one-sided compliance is not learnt", {
  complete <- quick_late(transform(data, d = z), formula = y ~ d | 1 | z)
  expect_equal(numbers(complete), numbers(effect_aipw(y ~ z | 1, data, seed = 1)))
  expect_output(print(complete), "100% compliers \\(complete\\)")
  expect_false("d" %in% quick_late(transform(data, d = z))$learners$target)
  everyone <- quick_late(transform(data, d = pmax(d, z)))
  expect_identical(unique(everyone$offer$fitted[, 4]), 1)
  expect_output(print(everyone), "always-takers \\(one-sided\\)")
  expect_equal(sum(fit$shares), 1)
  expect_near(fit$shares, c(0.5, 0.15, 0.35), 0.07)
})

test_that("a weak instrument gives an unbounded set, and says so everywhere", {
  weak <- transform(offer_study_data(share = 0.02, always = 0.3), y = y + 2 * z)
  expect_warning(own <- quick_late(weak), "cannot bound", class = "semicausal_weak_instrument")
  expect_identical(c(confint(own)), c(-Inf, Inf))
  expect_identical(unlist(tidy(own)[c("conf.low", "conf.high")], use.names = FALSE), c(-Inf, Inf))
  expect_output(print(own), "which is weak.*Ruled out: +only the values from")
  gap <- fieller_gap(own$inverted, qnorm(0.975))
  for (end in gap) expect_equal(effect_test(own, end)$p.value, 0.05)
  for (end in confint(fit, level = 0.8)) expect_equal(effect_test(fit, end)$p.value, 0.2)
  expect_equal(effect_test(fit, alternative = "greater")$conf.int[1], confint(fit, level = 0.9)[1])
})

test_that("intervals cover in a short simulation, weak or strong", {
  skip_if_quick()
  for (share in c(0.06, 0.5)) {
    covered <- vapply(1:60, function(seed) {
      prod(confint(quietly(quick_late(offer_study_data(300, seed, share), formula = y ~ d | x1 | z))) - 1) < 0
    }, NA)
    expect_gte(mean(covered), 0.87)
  }
})

test_that("few events get Wilson's limits", {
  rare <- transform(data, y = as.integer(d == 1 & z == 1 & x2 > 1.7))
  expect_warning(own <- quick_late(rare, formula = y ~ d | 1 | z), "Few events", class = "semicausal_few_events")
  offer <- quietly(effect_aipw(y ~ z | 1, rare, seed = 1))
  expect_equal(tidy(own)$p.value, tidy(offer)$p.value, tolerance = 1e-5)
  complete <- quietly(quick_late(transform(rare, d = z), formula = y ~ d | 1 | z))
  expect_equal(c(confint(complete)), c(confint(offer)))
  none <- quietly(quick_late(transform(data, y = as.integer(d == 0 & x2 > 1.5))))
  expect_warning(means <- tidy(arm_means(none)), "0 of the [0-9]+ rows with d = 1", class = "semicausal_few_events")
  expect_identical(c(means$estimate[2], means$conf.low[2]), c(0, 0))
  expect_gt(means$conf.high[2], 3 / sum(data$d))
  expect_gt(confint(quietly(compare_arms(none, "ratio")))[2], 0.2)
})

test_that("subgroups and ratios are those of the compliers", {
  plain <- quick_late(data, formula = y ~ d | 1 | z)
  groups <- compare_arms(plain, by = ~x3, data = data)
  each <- vapply(0:1, function(k) numbers(quick_late(data[data$x3 == k, ], formula = y ~ d | 1 | z)), numeric(4))
  expect_equal(unname(coef(groups)), each[1, ])
  expect_equal(unname(confint(groups)), t(each[3:4, ]), tolerance = 0.02)
  positive <- quick_late(transform(data, y = y + 5))
  ratio <- compare_arms(positive, "ratio")
  expect_equal(coef(ratio)[[1]], unname(Reduce(`/`, rev(coef(arm_means(positive))))))
  expect_equal(tidy(ratio)$p.value, tidy(positive)$p.value)
  expect_output(print(ratio), "Treatment: +d = 1.*the compliers")
  expect_gt(nrow(tidy(quietly(compare_arms(fit, by = ~x1)))), 10)
  unmoved <- quick_late(transform(data, d = ifelse(x3 == 1, x2 > 0, d)))
  expect_warning(compare_arms(unmoved, by = ~x3), "where `x3` is 1", class = "semicausal_weak_instrument")
  expect_error(compare_arms(fit, by = ~d), "fixed before the treatment")
})

test_that("the compliers are described", {
  own <- offer_study_data(4000)
  own$d <- ifelse(own$x3 == 1, own$d, as.integer(own$x2 > 0.5))
  table <- quick_late(own)$compliers
  expect_equal(table$everyone, c(mean(own$x1), mean(own$x3)))
  expect_near(table$compliers, c(0, 1), 0.15)
  expect_output(print(summary(fit)), "among the compliers and everyone")
})

test_that("a first stage that runs backwards is named, overall or in a part", {
  expect_warning(turned <- quick_late(transform(data, z = 1 - z)), "`offered`", class = "semicausal_backwards")
  expect_near(coef(turned), coef(fit), 0.1)
  expect_equal(numbers(quick_late(transform(data, z = 1 - z), offered = 0)), numbers(fit))
  expect_equal(numbers(quick_late(transform(data, z = ifelse(z == 1, "invited", "left out")))), numbers(fit))
  own <- offer_study_data(3000)
  own$d <- ifelse(own$x1 > 1.1, 1 - own$d, own$d)
  expect_warning(quick_late(own), "backwards where `x1` is at least", class = "semicausal_backwards")
})

test_that("clusters, surveys, blocks and estimands come from the core", {
  twice <- transform(data[rep(1:600, 2), ], id = rep(1:600, 2), w = 1 + x3)
  plain <- y ~ d | 1 | z
  expect_equal(
    numbers(quick_late(twice, formula = plain, cluster = ~id)), numbers(quick_late(data, formula = plain)),
    tolerance = 0.01
  )
  blocked <- quick_late(data, formula = plain, blocks = ~x3)
  effect <- function(name) coef(effect_aipw(reformulate("z | 1", name), data, blocks = ~x3, seed = 1))[[1]]
  expect_equal(coef(blocked)[[1]], effect("y") / effect("d"))
  expect_named(coef(quick_late(data, "ATT")), "LATT")
  expect_lt(max(abs(balance(fit)$after)), 0.02)
  expect_identical(glance(fit)$n.treated, sum(data$d))
  expect_identical(deparse1(update(fit, . ~ . + x2, data = data, evaluate = FALSE)$formula), "y ~ d | x1 + x3 + x2 | z")
  expect_named(model.frame(fit, data), c("y", "d", "x1", "x3", "z"))
  skip_if_not_installed("survey")
  expect_equal(
    numbers(quick_late(survey::svydesign(~id, weights = ~w, data = twice))),
    numbers(quick_late(twice, cluster = ~id, weights = ~w)),
    tolerance = 0.01
  )
})

test_that("attrition may depend on the treatment that was taken", {
  whole <- offer_study_data(6000, always = 0)
  leaky <- withr::with_seed(2, transform(whole, y = ifelse(runif(6000) < 0.7 - 0.65 * d, NA, y)))
  expect_warning(dropped <- quick_late(leaky), "depends on `d`", class = "semicausal_attrition")
  kept <- quick_late(leaky, attrition = "model")
  expect_identical(nobs(kept), 6000L)
  expect_near(coef(kept), coef(quick_late(whole)), 0.15)
  expect_gt(abs(coef(dropped) - coef(quick_late(whole))), 0.2)
})

test_that("refusers stand for themselves, and there is a warning if almost none were followed", {
  whole <- offer_study_data(3000, always = 0)
  refusers <- which(whole$z == 1 & whole$d == 0)
  followed <- function(count) transform(whole, y = replace(y, tail(refusers, length(refusers) - count), NA))
  for (attrition in c("drop", "model")) {
    for (count in c(0, 9)) {
      own <- suppressWarnings(quick_late(followed(count), attrition = attrition))
      expect_match(
        own$concerns[["semicausal_attrition"]], paste("only", count, "of the [0-9]+ rows with z = 1 and d = 0")
      )
    }
  }
  expect_equal(sum(own$stands_for[refusers]), length(refusers))
})

test_that("unusable instruments and treatments are refused with the cause", {
  late <- function(formula, ...) quick_late(data, formula = formula, ...)
  expect_error(late(y ~ d | x1 | x2), "`x2` has 600.*`effect_policy\\(\\)`", class = "semicausal_treatment")
  expect_error(late(y ~ d | x1 | z + x3), "has `z`, `x3`.*`effect_policy\\(\\)`")
  expect_error(late(y ~ d | z), "`\\| 1 \\|`", class = "semicausal_formula")
  expect_error(late(y ~ d | x1 | 1), "instrument must be a single column")
  expect_error(late(y ~ d | x1 + z | z), "more than one role")
  expect_error(late(y ~ d | x1 + d | z), "more than one role")
  expect_error(late(y ~ d | x1 | d), "more than one role")
  expect_error(late(y ~ I(d + x3) | x1 | z), "has 3 values")
  expect_error(late(y ~ d | x1 | I(0 * z)), "only one value")
  expect_error(late(y ~ d | x1 | z, offered = 2), "`offered` must be a value of `z`")
  even <- data.frame(z = 0:1, d = rep(0:1, each = 50), y = data$y[1:100])
  expect_error(quick_late(even, formula = y ~ d | 1 | z), "nobody complies", class = "semicausal_identification")
  expect_error(hidden_confounding(fit), "effect of the offer", class = "semicausal_unsupported")
})
