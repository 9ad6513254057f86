data <- cohort(600, competing = 0.05)
fit <- quick_survival(data)

test_that("the estimates on rotterdam are those of the peers", {
  skip_if_quick()
  skip_if_not_installed("survival")
  formula <- Surv(dtime, death) ~ hormon | age + meno + size + grade + log(nodes) + log1p(pgr) + log1p(er) + chemo
  fit <- effect_survival(formula, survival::rotterdam, times = c(3, 5) * 365.25, subset = nodes > 0, seed = 1)
  expect_near(coef(fit)[[1]], -0.0858, 0.0299 / 2)
  expect_near(coef(fit)[[2]], -0.070, 0.033 / 2)
  formula <- survival::Surv(dtime, death) ~ hormon | age + meno + size + grade + nodes + pgr + er + chemo
  treated <- effect_survival(formula, survival::rotterdam, "ATT", 3652.5, seed = 1)
  expect_near(coef(treated)[[1]], -0.06, 0.02)
})

test_that("neither the order of rows and times, nor the threads, nor the unit of time changes a fit", {
  skip_if_quick()
  fields <- c("coefficients", "vcov", "curves")
  expect_equal(quick_survival(data[600:1, ])[fields], fit[fields], tolerance = 1e-12)
  expect_identical(quick_survival(data, threads = 1)[fields], fit[fields])
  turned <- quick_survival(data, times = c(4, 2))
  expect_equal(coef(turned), rev(coef(fit)))
  expect_equal(turned$curves, fit$curves)
  expect_equal(predict(turned, data[1:2, ])[, 2:1], predict(fit, data[1:2, ]))
  stretched <- quick_survival(transform(data, time = 8 * time), times = 32, measure = "rmst")
  expect_equal(coef(stretched)[[1]], 8 * coef(quick_survival(data, times = 4, measure = "rmst"))[[1]])
})

test_that("curves rise within their bands, and pass through the reported risks", {
  skip_if_quick()
  for (seed in 1:6) {
    own <- cohort(c(60, 150, 400)[1 + seed %% 3], seed, 0.05 * (seed > 3), record = if (seed %% 2) floor else identity)
    fit <- quietly(quick_survival(own, times = c(0, 1, 1.05, 3) + 0.01 * (seed == 2)))
    for (curve in split(fit$curves, fit$curves$arm)) {
      values <- as.matrix(curve[c("conf.low", "estimate", "conf.high")])
      expect_true(all(values >= 0 & values <= 1, diff(values) >= 0, diff(t(values)) >= 0))
    }
    at_times <- fit$curves[fit$curves$time %in% fit$times, ]
    expect_equal(at_times$estimate[order(at_times$time)], unname(coef(arm_means(fit, few_events = 0))))
    expect_equal(fit$differences$estimate[fit$differences$time %in% fit$times], unname(coef(fit)))
    expect_identical(fit$test$p.value < 0.05, any(fit$differences$conf.low > 0 | fit$differences$conf.high < 0))
  }
})

test_that("the test of the curves sees an effect that is gone by the time asked for", {
  withr::local_seed(1)
  crossing <- data.frame(d = rep(0:1, 200))
  crossing$time <- rweibull(400, ifelse(crossing$d == 1, 0.6, 2), 3)
  fit <- effect_survival(Surv(time) ~ d | 1, crossing, times = 3)
  expect_gt(tidy(fit)$p.value, 0.05)
  expect_lt(fit$test$p.value, 0.001)
  expect_s3_class(fit$test, "htest")
})

test_that("the printout counts how follow-up ended in each arm", {
  counts <- table(data$status, data$d)
  lines <- paste0(c("Censored", "Events", "Competing"), ": +", counts[, 2], " with d = 1, ", counts[, 1], " with d = 0")
  for (line in c(lines, "Test that the curves are the same up to 4")) expect_output(print(fit), line)
  expect_identical(with(glance(fit), c(n.censored, n.events, n.competing)), tabulate(data$status + 1))
  expect_identical(tidy(fit)$time, c(2, 4))
  expect_identical(tidy(arm_means(fit))$time, c(2, 2, 4, 4))
})

test_that("ratios and subgroups come from the arms' risks", {
  risks <- matrix(coef(arm_means(fit)), 2)
  expect_equal(unname(coef(compare_arms(fit, "ratio"))), risks[2, ] / risks[1, ])
  expect_equal(unname(coef(fit)), risks[2, ] - risks[1, ])
  groups <- compare_arms(fit, by = ~ x2 > 0, data = data)
  expect_near(colSums(matrix(coef(groups), 2) * c(table(data$x2 > 0))) / 600, coef(fit), 0.005)
  expect_lt(max(abs(balance(fit)$after)), 0.02)
  expect_error(compare_arms(quick_survival(measure = "rmst"), "odds"), "between 0 and 1")
  expect_true(is.finite(tidy(hidden_confounding(fit, benchmark = ~x1, term = 2, data = data))$change[4]))
})

test_that("an arm without events gets an interval that is not empty, and a warning", {
  rare <- transform(cohort(rate = 0.02), status = status * (d == 0))
  for (measure in c("risk", "rmst")) {
    expect_warning(fit <- quick_survival(rare, times = 5, measure = measure), "0 events with d = 1")
    means <- quietly(tidy(arm_means(fit)))[2, ]
    expect_equal(means$estimate, if (measure == "risk") 0 else 5)
    expect_gt(means$conf.high - means$conf.low, 3 / sum(rare$d))
    expect_true(all(fit$curves$conf.high > fit$curves$conf.low))
  }
})

test_that("clusters, surveys, blocks and several arms reach the estimates and the bands", {
  skip_if_quick()
  twice <- transform(data[rep(1:600, 2), ], id = rep(1:600, 2))
  plain <- Surv(time, status) ~ d | 1
  single <- quick_survival(data, formula = plain)
  clustered <- quick_survival(twice, formula = plain, cluster = ~id)
  expect_equal(vcov(clustered), vcov(single), tolerance = 0.01)
  expect_equal(tail(clustered$differences, 1)$conf.high, tail(single$differences, 1)$conf.high, tolerance = 0.1)

  three <- quick_survival(transform(data, d = d * (1 + (x2 > 0))), control = 1)
  expect_named(coef(three), paste0("risk by ", c(2, 2, 4, 4), ": ", c(0, 2), " vs 1"))
  expect_identical(unique(three$differences$arm), c("0", "2"))
  expect_identical(quick_survival(data, blocks = ~x3)$blocks$count, 2L)

  skip_if_not_installed("survey")
  twice$w <- 1 + twice$x3
  design <- quick_survival(survey::svydesign(~id, weights = ~w, data = twice))
  weighted <- quick_survival(twice, cluster = ~id, weights = ~w)
  # A limit near zero has no relative precision, so the bands are compared by their widths.
  compared <- function(fit) with(fit$differences, list(coef(fit), vcov(fit), estimate, conf.high - conf.low))
  expect_equal(compared(design), compared(weighted), tolerance = 0.01)
})

test_that("intervals and bands cover in a short simulation", {
  skip_if_quick()
  x <- withr::with_seed(1, three_covariates(1e5))
  rates <- 0.15 * exp(0.5 * x$x1 + 0.4 * x$x3)
  risk <- function(times, d) vapply(times, function(t) 1 - mean(exp(-t * rates * exp(-0.5 * d))), 0)
  covered <- vapply(1:40, function(seed) {
    fit <- quietly(quick_survival(cohort(300, seed), times = 4))
    gap <- fit$differences[seq(1, nrow(fit$differences), 10), ]
    truth <- risk(c(4, gap$time), 1) - risk(c(4, gap$time), 0)
    c(prod(confint(fit) - truth[1]) < 0, all(gap$conf.low < truth[-1] & truth[-1] < gap$conf.high))
  }, c(NA, NA))
  expect_gte(min(rowMeans(covered)), 0.85)
})

test_that("the dots take the further arguments of effect_aipw(), and no others", {
  expect_lte(length(formals(effect_survival)), 15)
  shared <- setdiff(names(formals(further_arguments)), c("...", "attrition"))
  expect_identical(formals(further_arguments)[shared], formals(effect_aipw)[shared])
  expect_identical(quick_survival(level = 0.9, folds = 3)[c("level", "folds")], list(level = 0.9, folds = 3L))
  expect_error(quick_survival(fold = 3), "Unknown argument: `fold`")
  expect_error(quick_survival(folds = 1), "`folds` must be")
})

test_that("plots leave the device as they found it", {
  withr::local_pdf(NULL)
  before <- par("mar")
  for (type in c("risk", "survival", "difference")) {
    plot(fit, type)
    expect_identical(par("mar"), before)
  }
  expect_lt(par("usr")[3], min(fit$differences$conf.low))
  expect_identical(unname(curve_path(1:2, matrix(1:6, 2), 0, TRUE)[, 1:2]), cbind(c(0, 1, 1, 2, 2), c(0, 0, 1, 1, 2)))
})
