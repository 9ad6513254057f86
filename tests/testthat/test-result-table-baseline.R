baseline_study <- function() {
  data <- common_study()
  rows <- seq_len(nrow(data))
  data$arms <- factor(c("plac\u00e9bo", "low", "high")[1 + data$d + data$z], c("plac\u00e9bo", "low", "high"))
  data$g <- factor(data$g, labels = c("caf\u00e9", "$1-$2", "<5"))
  data$size <- 1 + rows %% 7 / 3
  data$w[rows %% 11 == 0] <- NA
  data$g[rows %% 13 == 0] <- NA
  attr(data$x, "label") <- "\u00c2ge"
  data
}

test_that("the figures are those computed directly, with weights, three arms and missing values", {
  data <- baseline_study()
  fit <- effect_aipw(y ~ arms | x + w + g + cured, data,
    learner = learn_glm(), repeats = 1, seed = 1, weights = ~size, na.action = na.pass
  ) |> suppressWarnings()
  table <- baseline_table(fit)
  figures <- tidy(table)
  by_arm <- function(fun) unname(vapply(split(cbind(data, after = weights(fit)), data$arms), fun, 0))
  own <- function(variable, level) figures[figures$variable == variable & figures$level %in% level, ]
  known <- function(rows) rows[!is.na(rows$w), ]

  expect_equal(own("w", NA)$n, by_arm(function(rows) sum(!is.na(rows$w))))
  expect_equal(own("w", NA)$mean, by_arm(function(rows) with(known(rows), weighted.mean(w, size))))
  expect_equal(own("w", NA)$sd, by_arm(function(rows) with(known(rows), sqrt(cov.wt(cbind(w), size)$cov[[1]]))))
  expect_equal(own("w", NA)$mean_after, by_arm(function(rows) with(known(rows), weighted.mean(w, after))))
  expect_equal(own("w", "<NA>")$n, by_arm(function(rows) sum(is.na(rows$w))))
  expect_equal(own("cured", "1")$n, by_arm(function(rows) sum(rows$cured)))
  for (level in c(levels(data$g), NA)) {
    found <- own("g", if (is.na(level)) "<NA>" else level)
    expect_equal(found$n, by_arm(function(rows) sum(rows$g %in% level)))
    expect_equal(found$mean, by_arm(function(rows) weighted.mean(rows$g %in% level, rows$size)))
  }
  age <- own("x", NA)
  expect_equal(age$before, c(NA, (age$mean[-1] - age$mean[1]) / sqrt((age$sd[-1]^2 + age$sd[1]^2) / 2)))
  balanced <- suppressMessages(balance(fit))
  expect_equal(own("g", "<5")$after[-1], balanced$after[balanced$covariate == "g: <5"])

  expect_s3_class(table, "data.frame")
  expect_named(table, c("Variable", "Level", paste("arms =", levels(data$arms)), "Max SMD before", "Max SMD after"))
  expect_identical(unlist(table[1, 3:5], use.names = FALSE), as.character(tabulate(data$arms)))
  expect_identical(table[table$Variable == "\u00c2ge", 3], sprintf("%.1f (%.1f)", age$mean[1], age$sd[1]))
  expect_identical(table$Level[-(1:3)], c("Mean (SD)", "Missing", levels(data$g), "Missing", "1"))
})

test_that("dropped rows and clusters are counted by arm", {
  data <- baseline_study()
  data$y[1:9] <- NA
  fit <- effect_weight(y ~ d | x + w, data, inference = "asymptotic", cluster = ~x) |>
    suppressMessages() |>
    suppressWarnings()
  table <- baseline_table(fit)
  counts <- function(level) as.integer(table[table$Level == level, 3:4])
  is_complete <- !is.na(data$y + data$w)
  expect_identical(counts("All"), tabulate(1 + data$d[is_complete]))
  expect_identical(counts("Incomplete"), tabulate(1 + data$d[!is_complete]))
  expect_identical(counts("No w"), tabulate(1 + data$d[is.na(data$w)]))
  expect_identical(counts("No y"), tabulate(1 + data$d[1:9]))
  expect_identical(counts("Clusters"), unname(lengths(lapply(with(data[is_complete, ], split(x, d)), unique))))
})

test_that("terms are shown as their columns, and other columns can be chosen", {
  data <- baseline_study()
  fit <- effect_weight(y ~ d | poly(x, 2) + factor(z) + log(size), data, inference = "asymptotic")
  variables <- function(...) unique(tidy(baseline_table(...))$variable)
  expect_identical(variables(fit), c("x", "factor(z)", "size"))
  expect_identical(setdiff(baseline_table(fit)$Variable, ""), c("N", "\u00c2ge", "z", "size"))
  expect_identical(variables(fit, ~ . - size + g), c("x", "factor(z)", "g"))
  expect_identical(variables(fit, ~ w + I(x > 40)), c("w", "x > 40"))
  data$day <- as.Date("2020-01-01") + 2 * data$d
  expect_identical(baseline_table(fit, ~day)[3, 4], "2020-01-03 (0 days)")
  expect_identical(nrow(tidy(baseline_table(update(fit, y ~ d | 1)))), 0L)
  expect_error(baseline_table(fit, ~absent), "absent", class = "semicausal_column")
  expect_error(baseline_table(fit, ~y), "before the treatment", class = "semicausal_formula")
  expect_error(baseline_table(fit, data = data[300:1, ]), "same rows", class = "semicausal_column")
  expect_error(baseline_table(fit, digits = 0), "`digits`", class = "semicausal_argument")
  expect_error(baseline_table(run_call(formula_calls$interval_lm)), "no arms", class = "semicausal_unsupported")
  kept <- data
  rm(data)
  expect_message(expect_identical(variables(fit)[1], "poly(x, 2)1"), "cannot be found")
  expect_identical(variables(fit, data = kept)[1], "x")
})

test_that("recoded, incomplete and subtracted columns are described as the fit has them", {
  data <- common_study()
  data$site <- rep_len(c(1, 2, 7, 9), nrow(data))
  data$smokes <- replace(data$cured, 1:30, NA)
  fit <- expect_silent(effect_weight(y ~ d | relevel(factor(site), "2") + x, data, inference = "asymptotic"))
  expect_identical(unique(tidy(baseline_table(fit, ~ . - x, data))$level), c("2", "1", "7", "9"))
  expect_identical(baseline_table(fit)$Variable[3], "site")
  smokes <- tidy(baseline_table(fit, ~smokes, data))
  expect_equal(smokes$mean, c(proportions(table(data$smokes, data$d, useNA = "ifany"), 2)))
})

test_that("dropped rows that have no arm are counted in a note", {
  data <- common_study()
  data$d[1:20] <- NA
  fit <- suppressMessages(effect_weight(y ~ d | x, data, inference = "asymptotic"))
  expect_false("Dropped" %in% baseline_table(fit)$Variable)
  expect_match(attr(baseline_table(fit), "notes"), "Rows dropped: 20 with missing values.*20 without an arm")
  data$x[21:25] <- NA
  table <- baseline_table(suppressMessages(update(fit)))
  expect_identical(utils::tail(table$Level, 2), c("Incomplete", "No x"))
  expect_match(attr(table, "notes"), "Rows dropped: 25")
})
