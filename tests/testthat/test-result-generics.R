results <- suppressMessages(suppressWarnings(all_results()))

# The values that an argument is tried with, besides the choices in its signature.
tried_values <- list(
  conf.int = list(TRUE, FALSE), conf.level = list(0.8), level = list(0.8), digits = list(2), loo = list(TRUE, FALSE),
  parm = list(1, -1, "none"), newdata = list(NULL, data.frame(x = 30, g = "b", w = 0), 25), terms = list(2:1, 9),
  method = list("wald", "profile", "imbens_manski"), measure = list(NULL, "bias", "rmse"), complete = list(FALSE),
  covariates = list(NULL, "x"), probs = list(0.5, c(0.001, 0.999))
)

# The call without options, and then with each combination of them.
option_sets <- function(generic, x) {
  methods <- lapply(class(x), function(class) get0(paste0(generic, ".", class), asNamespace("semicausal")))
  arguments <- unlist(lapply(Filter(Negate(is.null), methods), function(method) formals(method)[-1]))
  arguments <- arguments[!duplicated(names(arguments))]
  values <- lapply(stats::setNames(nm = names(arguments)), function(name) {
    listed <- is_call_to(arguments[[name]], "c") && is.character(arguments[[name]][[2]])
    if (listed) as.list(arguments[[name]])[-1] else tried_values[[name]]
  })
  values <- values[lengths(values) > 0]
  grid <- expand.grid(lapply(values, seq_along))
  c(list(list()), lapply(seq_len(nrow(grid)), function(k) Map(function(own, j) own[[j]], values, grid[k, ])))
}

# What went wrong, or NULL if the call gives a result or one of our errors.
fault <- function(generic, x, options) {
  tryCatch(
    {
      utils::capture.output(value <- suppressMessages(suppressWarnings(
        do.call(generic, c(list(x), options)),
        classes = "semicausal_warning"
      )))
      if (generic == "summary") utils::capture.output(print(value))
      if (is.null(value) && !generic %in% c("plot", "weights")) "NULL"
    },
    semicausal_error = function(e) NULL, error = conditionMessage, warning = conditionMessage
  )
}

test_that("every method of every class gives a result or one of our errors, whatever its options", {
  skip_if_quick()
  withr::local_pdf(NULL)
  registered <- getNamespaceInfo("semicausal", "S3methods")
  generics <- unlist(registered[, 1])
  classes <- unlist(registered[, 2])
  covered <- c(unlist(lapply(results, class)), "semicausal_coeftest", "semicausal_levels")
  expect_identical(setdiff(classes[!startsWith(classes, "summary.")], covered), character())
  for (name in names(results)) {
    x <- results[[name]]
    own <- c(generics[classes %in% class(x)], if (inherits(x, names(result_classes))) names(model_generics))
    tested_elsewhere <- c(
      "bal.tab", "coeftest", "coefci", "update", "[", "as_figure", "autoplot", "tidy_custom", "glance_custom",
      "knit_print"
    )
    faults <- lapply(setdiff(own, tested_elsewhere), function(generic) {
      lapply(option_sets(generic, x), function(options) {
        paste(generic, deparse1(options), fault(generic, x, options), recycle0 = TRUE)
      })
    })
    expect_identical(as.character(unlist(faults)), character(), label = name)
  }
})

test_that("printouts stay as they are", {
  skip_if_quick()
  local_reproducible_output(width = 100)
  # A learner's choices can turn on the processor's rounding, so the numbers are tested elsewhere.
  without_numbers <- function(lines) gsub(" +", " ", gsub("-?[0-9][0-9.,]*(e-?[0-9]+)?", "#", lines))
  for (name in names(results)) {
    x <- results[[name]]
    expect_snapshot(cat(name, without_numbers(capture.output(print(x))), sep = "\n"))
  }
  for (name in c("effect_weight", "effect_match", "interval_lm", "effect_bounds", "set_region")) {
    expect_snapshot(summary(results[[name]]))
  }
})

test_that("model.frame() has the columns and rows that were used", {
  skip_if_quick()
  data <- common_study()
  data$x[2] <- NA
  for (name in names(formula_calls)) {
    frame <- model.frame(suppressMessages(run_call(formula_calls[[name]], data)))
    used <- switch(name,
      interval_lm = c("x", "g"), effect_survival = c("y", "d", "x", "g"), all.vars(formula_calls[[name]][[2]])
    )
    rows <- if (name == "effect_bounds") 1:300 else -2
    expect_equal(frame[used], data[rows, used], ignore_attr = "na.action", label = name)
  }
  expect_identical(row.names(model.frame(effect_weight(y ~ d | w, data[101:300, ], draws = 40)))[1], "101")
  fits <- list(kernel_bw(y ~ w, data, starts = 1), interval_lm(cbind(y, high) ~ w, data, inference = "none"))
  data <- data[300:1, ]
  for (fit in fits) expect_error(model.frame(fit), "have changed")
  expect_identical(names(model.frame(results$few_events)), c("I(y > 33)", "d", "x", "(weights)"))
})

test_that("fitted values and residuals add up to the outcome, or their absence is explained", {
  data <- common_study()
  for (name in c("effect_aipw", "effect_kernel", "kernel_bw")) {
    expect_equal(fitted(results[[name]]) + residuals(results[[name]]), data$y)
    expect_lt(sd(residuals(results[[name]])), 0.8 * sd(data$y))
  }
  expect_identical(which(is.na(residuals(results$excluded))), 1L)
  expect_error(residuals(results$effect_match), "no fitted values or residuals", class = "semicausal_unsupported")
  expect_error(AIC(results$effect_aipw), "does not come from a likelihood")
})

test_that("update() changes the covariates, and works wherever the fit was made", {
  data <- common_study()
  fit <- effect_weight(y ~ d | x + g, data, inference = "asymptotic")
  changed <- function(fit, formula) deparse1(update(fit, formula, evaluate = FALSE)$formula)
  expect_identical(changed(fit, . ~ . - g), "y ~ d | x")
  expect_identical(changed(fit, . ~ . + w), "y ~ d | x + g + w")
  expect_identical(changed(fit, . ~ . - d + z), "y ~ z | x + g")
  expect_identical(changed(results$effect_policy, . ~ . - x), "y ~ d | g | w")
  expect_identical(changed(results$kernel_bw, . ~ . - x), "y ~ g")

  expected <- coef(update(fit, estimand = "ATT"))
  in_function <- lapply(c(y ~ d | x + g), function(f) effect_weight(f, data, inference = "none"))[[1]]
  expect_identical(coef(update(in_function, estimand = "ATT")), expected)
  by_lapply <- lapply(c(y ~ d | x + g), effect_weight, data, inference = "none")[[1]]
  expect_identical(coef(update(by_lapply, estimand = "ATT", data = data, inference = "none")), expected)
  passing_on <- function(fit, ...) update(fit, ...)
  expect_identical(coef(passing_on(fit, estimand = "ATT")), expected)
  local_data <- (function(own_rows) effect_weight(y ~ d | x, own_rows, inference = "none"))(data)
  expect_error(update(local_data, estimand = "ATT"), "`data = own_rows`, which cannot be found")
  expect_identical(nobs(lapply(list(fit), function(fit, ...) update(fit, ...), subset = z == 1)[[1]]), sum(data$z))
  curved <- (function(degree) effect_weight(y ~ d | poly(x, degree), data, inference = "none"))(2)
  expect_identical(ncol(update(curved, . ~ . + w)$covariates[[1]]), 2L)
  fits <- list()
  for (f in c(y ~ d | ., y ~ z | .)) fits <- c(fits, list(effect_weight(f, data[c("y", "d", "z", "x")], draws = 40)))
  expect_identical(update(fits[[1]], estimand = "ATT")$treatment$name, "d")
  expect_error(update(results$means), "keeps no call")
})

test_that("`parm` may leave coefficients out", {
  expect_identical(confint(results$interval_lm, -1), confint(results$interval_lm)[-1, ])
  expect_identical(confint(results$effect_weight, -2), confint(results$effect_weight))
  expect_identical(confint(results$means, c(FALSE, TRUE)), confint(results$means, 2))
  expect_identical(coef(results$effect_weight, complete = FALSE), coef(results$effect_weight))
})

test_that("lmtest reports the fit's own inference", {
  skip_if_not_installed("lmtest")
  for (name in c("effect_match", "effect_aipw", "few_events", "ratios")) {
    x <- results[[name]]
    expect_equal(unname(lmtest::coeftest(x)[, 4]), tidy(x)$p.value)
    expect_equal(lmtest::coefci(x), confint(x))
  }
  expect_output(print(lmtest::coeftest(results$effect_match)), "Test against 0 \\(.*bootstrap")
  expect_equal(lmtest::coeftest(results$effect_aipw, matrix(4, dimnames = list("ATE", "ATE")))[, 2], 2)
  for (name in c("interval_lm", "no_inference", "design")) {
    expect_error(lmtest::coeftest(results[[name]]), class = "semicausal_unsupported")
  }
})
