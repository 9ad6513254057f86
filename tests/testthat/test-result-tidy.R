fits <- lapply(formula_calls[-1], run_call)
pointed <- Filter(function(fit) !inherits(fit, "semicausal_bounds"), fits)

test_that("broom finds the methods of every fit", {
  skip_if_quick()
  skip_if_not_installed("broom")
  for (fit in fits) {
    expect_equal(unname(as.matrix(broom::tidy(fit)[c("conf.low", "conf.high")])), unname(confint(fit)))
    expect_equal(broom::glance(fit)$nobs, 300)
  }
  expect_identical(nrow(broom::tidy(run_call(vector_calls$decon_cdf))), 201L)
  for (name in c("set_test", "shape_test", "decon_test", "decon_gof_test")) {
    test <- run_call(vector_calls[[name]])
    expect_equal(suppressMessages(broom::tidy(test))$p.value, test$p.value)
  }
})

test_that("modelsummary tabulates the estimates, errors and bounds", {
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("broom")
  table <- modelsummary::modelsummary(pointed, output = "data.frame")
  for (name in names(pointed)) {
    fit <- pointed[[name]]
    expected <- c(sprintf("%.3f", coef(fit)), sprintf("(%.3f)", sqrt(vcov(fit))), "300")
    expect_identical(intersect(expected, table[[name]]), expected)
  }
  bounded <- modelsummary::modelsummary(fits[c("interval_lm", "effect_bounds")],
    output = "data.frame", estimate = "{lower} to {upper}", statistic = "conf.int"
  )
  expect_match(bounded$effect_bounds, sprintf("to %.3f", bounds(fits$effect_bounds)[2]), all = FALSE)
  plain <- modelsummary::modelsummary(list(a = fits$interval_lm, b = pointed[[1]]), output = "data.frame")
  ends <- cbind(bounds(fits$interval_lm), confint(fits$interval_lm))[2, ]
  expect_identical(plain$a[3:4], sprintf(c("%.3f to %.3f", "(%.3f to %.3f)"), ends[c(1, 3)], ends[c(2, 4)]))
  expect_equal(as.double(plain$b[plain$term == "control.mean"]), round(glance(pointed[[1]])$control.mean, 3))
})

test_that("glance() has the control mean, the clusters and the first stage", {
  data <- common_study()
  fit <- effect_weight(y ~ d | x, data, inference = "asymptotic", weights = ~high, cluster = ~x)
  expect_equal(glance(fit)$control.mean, with(data[data$d == 0, ], weighted.mean(y, high)))
  expect_equal(glance(fit)$adjusted.control.mean, coef(arm_means(fit))[["0"]])
  expect_identical(glance(fit)$nclusters, length(unique(data$x)))
  expect_identical(glance(fits$effect_late)$first.stage.F, fits$effect_late$strength)
  both <- rbind(glance(fits$effect_aipw), glance(fits$effect_policy))
  expect_identical(both$first.stage.F, c(NA, fits$effect_policy$strength))
  expect_identical(both$nclusters, c(NA_integer_, NA_integer_))
})

test_that("mice pools the fits of imputed data by Rubin's rules", {
  skip_if_quick()
  skip_if_not_installed("mice")
  data <- common_study()
  data$x[1:30] <- NA
  withr::local_seed(1)
  imputed <- mice::mice(data[c("x", "g", "w", "z", "d", "y")], 3, maxit = 2, printFlag = FALSE)
  for (call in formula_calls[names(pointed)]) {
    analyses <- lapply(mice::complete(imputed, "all"), run_call, call = call)
    pooled <- summary(mice::pool(analyses))
    estimates <- vapply(analyses, coef, 0)
    expect_equal(pooled$estimate, mean(estimates))
    # Where the standard error is rough, the interval counts, by its longer side.
    variances <- vapply(analyses, function(fit) {
      margin <- max(abs(confint(fit) - coef(fit)))
      if (any(inverted_tests(fit)$rough)) (margin / qt(0.975, reference_df(fit)))^2 else vcov(fit)
    }, 0)
    expect_equal(pooled$std.error^2, mean(variances) + var(estimates) * 4 / 3)
  }
  expect_s3_class(mice::pool(with(imputed, effect_weight(y ~ d | x + g, inference = "asymptotic"))), "mipo")
})

test_that("cobalt reports the same balance", {
  skip_if_not_installed("cobalt")
  for (fit in pointed[names(pointed) != "effect_policy"]) {
    expect_equal(cobalt::bal.tab(fit)$Balance["x", "Diff.Adj"], balance(fit)$after[1])
  }
  expect_error(cobalt::bal.tab(fits$effect_policy), "has no weights")
})

test_that("a knitted document has the printouts and no progress bars", {
  skip_if_quick()
  skip_if_not_installed("knitr")
  withr::local_options(cli.progress_show_after = 0)
  text <- knitr::knit(text = c("```{r}", "for (call in all_calls) print(run_call(call))", "```"), quiet = TRUE)
  expect_match(text, "## Propensity score matching", fixed = TRUE)
  expect_no_match(text, "\033|\r|ETA|Warning|Error in")
  expect_lte(max(nchar(strsplit(text, "\n")[[1]])), 90)
})
