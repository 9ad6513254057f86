slipped <- function(formula, data, ...) effect_weight(formula, data, inference = "none", ...)

test_that("predictions that run backwards are named as such, and no covariate is blamed", {
  data <- confounded_study(2000)
  backwards <- function(code, source) {
    found <- capture_warnings(code)
    expect_match(found, paste("predictions of", source, "run backwards"))
  }
  backwards(effect_aipw(y ~ t | x2, data, learner = learn_glm(), propensity = 1 - plogis(0.8 * x1)), "`propensity`")
  other_class <- learn_custom(function(x, y, newx) {
    plogis(-drop(cbind(1, newx) %*% glm.fit(cbind(1, x), y, family = binomial())$coefficients))
  }, "logit")
  backwards(effect_aipw(event ~ t | x1, data, learner = other_class, seed = 1), "your learner \"logit\"")
  negated <- learn_custom(function(x, y, newx) -drop(cbind(1, newx) %*% lm.fit(cbind(1, x), y)$coefficients))
  backwards(effect_kernel(event ~ t | x1, data, pilot = learn_stack(learn_glm(), other_class)), ".*")
  backwards(effect_aipw(y ~ t | x1, data, learner = negated, propensity = learn_glm(), seed = 1), ".*")
  # Without any slope, only the level shows it.
  backwards(slipped(y ~ event | 1, data, propensity = 0.7), "`propensity`")
  useless <- learn_custom(function(x, y, newx) rep(mean(y), nrow(newx)))
  expect_silent(effect_aipw(y ~ x3 | x2, data, learner = useless, seed = 1))
})

test_that("events coded 1 and 2 get a question", {
  data <- transform(confounded_study(), status = event + 1)
  expect_warning(fit <- weigh_plainly(status ~ t | x1, data), "`status` is coded 1 and 2", class = "semicausal_column")
  expect_warning(compare_arms(fit, "ratio"), "Write `status == 2`")
  expect_silent(compare_arms(weigh_plainly(status == 2 ~ t | x1, data), "ratio"))
  skip_if_not_installed("survival")
  lung <- transform(survival::lung[!is.na(survival::lung$ph.ecog), ], female = sex - 1)
  expect_warning(effect_aipw(status ~ female | age + ph.ecog, lung, seed = 1), "Which value is the event")
  mended <- quietly(effect_aipw(status == 2 ~ female | age + ph.ecog, lung, seed = 1))
  expect_near(coef(compare_arms(mended, "ratio")), 0.74, 0.02)
})

test_that("a covariate that is the outcome in disguise is named", {
  data <- confounded_study()
  disguised <- function(data, name, formula = y ~ t | . - event) {
    warnings <- capture_warnings(try(slipped(formula, data), silent = TRUE))
    expect_match(warnings, paste0("^", name, " (is|are) the outcome"), all = FALSE)
  }
  disguised(transform(data, score = exp(y / 3)), "`score`")
  disguised(cbind(data[order(data$y), ], id = 1:1000), "`id`")
  disguised(cbind(data[order(data$event), ], id = 1:1000), "`id`", event ~ t | x1 + id)
  disguised(transform(data, distance = abs(y - 1)), "`distance`")
  disguised(transform(data, rounded = round(y * 2.2, 1)), "`rounded`")
  disguised(transform(data, high = y > 1), "`high`")
  causes <- ifelse(data$event == 1, c("heart", "other"), "alive")
  disguised(transform(data, cause = causes), "`cause`", event ~ t | x1 + cause)
  disguised(transform(data, change = y - x1), "`x1`, `change`")
})

test_that("strong predictors and sorted data are no disguise", {
  data <- confounded_study()
  expect_silent(slipped(y ~ x3 | baseline, transform(data, baseline = y + x2 / 10)))
  expect_silent(slipped(y ~ t | x1 + x3, transform(data, y = y + 100 * x3)))
  expect_silent(slipped(event ~ t | x3, data[order(data$event, data$x3), ]))
  expect_silent(slipped(event ~ t | x1 + x3, transform(data, event = event * x3)))
  expect_silent(slipped(y ~ x3 | size, transform(data, y = rep(cos(1:10), 100), size = rep(1:20, 50))))
})

test_that("codes for missing values are named in every role", {
  data <- confounded_study()
  coded <- function(name, code, rows = 1:50) replace(data, name, list(replace(data[[name]], rows, code)))
  expect_warning(slipped(y ~ t | x1, coded("x1", -99)), "`x1` is -99 in 50 rows", class = "semicausal_column")
  expect_warning(slipped(y ~ t | x1, coded("y", -99)), "`y` is -99 in 50 rows")
  expect_warning(slipped(y ~ t | x1 + x3, coded("x3", 8:9)), "`x3` is 8 or 9 in 50 rows")
  expect_warning(slipped(event ~ t | x1, coded("event", 9)), "`event` is 9")
  arms <- capture_warnings(effect_aipw(y ~ t | x1, coded("t", -99), learner = learn_glm(), seed = 1))
  expect_match(arms, "`t` is -99 in 50 rows", all = FALSE)
  expect_warning(expect_error(slipped(y ~ t | x1, coded("t", -99)), "3 values"), "`t` is -99")
  expect_warning(kernel_bw(y ~ x1, coded("y", 999.9, 1), bandwidth = c(x1 = 1)), "`y` is 999.9 in 1 row")
  readings <- coded("y", 9999)$y
  expect_match(capture_warnings(decon_cdf(readings, error_normal(0.3), band = "none")), "is 9999", all = FALSE)
  expect_silent(slipped(y ~ t | x1 + x2 + I(x2 == -99), coded("x2", -99)))

  income <- round(exp(10 + data$x1))
  expect_identical(missing_codes(c(income, 0, rep(c(-9, -8), 3))), c(-9, -8))
  expect_identical(missing_codes(c(rep(1:5, 9), -99, 999)), c(-99, 999))
  sound <- list(0:9, 18:99, -9:30, rep(c(0, 3, 9), 9), rep(c(19, 49, 99), 9), pmin(income, 99999), c(0:3, 0:3, 9), -1:1)
  for (values in sound) expect_null(missing_codes(rep(values, 1 + (length(values) > 9) * 4)))
})

test_that("counts given as weights are named, with a remedy that works", {
  skip_if_quick()
  people <- transform(confounded_study(20000), band = cut(x1, c(-9, -1, 0, 1, 9)))
  cells <- aggregate(list(n = rep(1, 20000)), people[c("event", "t", "band", "x3")], sum)
  found <- capture_warnings(weigh_plainly(event ~ t | band + x3, cells, weights = n))
  expect_match(found, "`n` seems to hold counts.*32 units and not of 20,000.*data\\$n")
  repeated <- expect_silent(weigh_plainly(event ~ t | band + x3, cells[rep(seq_len(nrow(cells)), cells$n), ]))
  expect_equal(confint(repeated), confint(weigh_plainly(event ~ t | band + x3, people)))
  # The table has a column that the formula leaves out.
  expect_warning(weigh_plainly(event ~ t | band, cells, weights = ~n), class = "semicausal_counts")
  expect_warning(slipped(y ~ t | 1, data.frame(y = 0:1, t = c(0, 0, 1, 1), n = 11:14), weights = n), "hold counts")
  expect_silent(weigh_plainly(event ~ t | band + x3, transform(people[1:400, ], w = 1:4), weights = w))
})

test_that("imputations in one data frame are named, with or without their number", {
  data <- confounded_study(200)
  imputed <- lapply(1:5, function(k) transform(data, x2 = replace(x2, 1:40, cos(k * 1:40))))
  stacked <- do.call(rbind, imputed)
  long <- cbind(.imp = rep(1:5, each = 200), .id = 1:200, stacked)
  expect_warning(slipped(y ~ t | x1 + x2, long), "5 imputations.*`.imp`.*mice::pool", class = "semicausal_imputations")
  expect_warning(slipped(y ~ t | x1 + x2, long[order(long$.id), ], cluster = ~.id), class = "semicausal_imputations")
  expect_warning(slipped(y ~ t | x1, cbind(stacked, `_mi_m` = long$.imp)), "`_mi_m`")
  expect_match(capture_warnings(effect_aipw(y ~ t | x1 + x2, stacked, learner = learn_glm())), "some values of `x2`")
  expect_silent(slipped(y ~ t | x1 + x2, long, subset = .imp == 2))
  expect_silent(slipped(y ~ t | x1, transform(confounded_study(), imp = x3)))
  panel <- transform(stacked, y = y + cos(1:1000), id = 1:200)
  expect_silent(slipped(y ~ t | x1 + x2, panel, cluster = ~id))
})

test_that("a label that differs by one stray character is named", {
  data <- transform(confounded_study(), site = c("North", "South"), arm = c("placebo", "drug")[t + 1])
  for (label in c("North.", "North\u200b", "'North", "Northh", "Nrth", "Norph")) {
    typed <- transform(data, site = replace(site, 1:8, label))
    expect_match(capture_warnings(slipped(y ~ t | site, typed)), "`site` has labels that differ only by", all = FALSE)
  }
  typed <- transform(data, arm = factor(replace(arm, 1:20, "drug;")))
  found <- capture_warnings(effect_aipw(y ~ arm | x1, typed, learner = learn_glm(), seed = 1))
  expect_match(found, "`arm` has labels that differ only by a stray character \\(\"drug\", \"drug;\"\\)", all = FALSE)
  distinct <- list(
    c("A", "A+"), c("stage II", "stage III"), c("5", "<5"), c("15", "1.5"), c("T1", "T1a"), c("site 1", "site 10"),
    c("group A", "group B"), c("male", "female")
  )
  for (labels in distinct) expect_null(similar_labels(labels, c(500, 2)))
  expect_null(similar_labels(c("Iran", "Iraq"), c(500, 200)))
})

test_that("a code is found behind a transformation, and passed over where the formula deals with it", {
  data <- transform(confounded_study(), income = round(exp(10 + x1)), a = replace(x2, 1:50, -99))
  data$income[1:30] <- 9999999
  expect_warning(slipped(y ~ t | log(income), data), "`income` is 9999999 in 30 rows")
  expect_warning(slipped(income > 2e4 ~ t | x2, data), "`income` is 9999999")
  expect_warning(slipped(y ~ t | scale(a) + I(x3 + 99), data), "`a` is -99")
  expect_warning(interval_lm(cbind(a, x2 + 1) ~ x1, data, inference = "none"), "`a` is -99")
  expect_warning(set_interval(data$a, data$x2 + 1), "`lower` is -99")
  expect_warning(slipped(y ~ t | x1, transform(data, id = c(101:199, -99)), cluster = ~id), "`id` is -99")
  expect_warning(slipped(y ~ t | x1, transform(data, id = c(letters[1:19], "")), cluster = ~id), "`id` is empty")
  arms <- transform(data, t = factor(replace(t, 1:100, -99)))
  expect_match(capture_warnings(effect_aipw(y ~ t | x2, arms, learner = learn_glm())), "`t` is -99", all = FALSE)
  expect_warning(compare_arms(weigh_plainly(y ~ t | x1, data), by = ~a), "`a` is -99")
  expect_silent(slipped(y ~ t | pmax(a, -5) + I(a < -50), data))
  expect_silent(slipped(y ~ t | factor(grade), transform(data, grade = c(1:3, 9))))
  expect_identical(missing_codes(rep(c(1:5, 96, 99), 5)), c(96, 99))
  expect_null(missing_codes(rep(c(3:5, 9), 9)))
})

test_that("the outcome is found in what is missing, and in a ratio", {
  data <- transform(confounded_study(), day = ifelse(event == 1, x2, NA), height = 1.7 + x2 / 15)
  expect_warning(effect_aipw(event ~ t | x1 + day, data, learner = learn_glm(), na.action = na.pass), "`day` is the") |>
    suppressWarnings()
  data <- transform(data, weight = round(70 + 8 * y), bmi = round(round(70 + 8 * y) / height^2, 1))
  found <- capture_warnings(slipped(bmi ~ t | x1 + weight + height, data))
  expect_match(found, "`weight`, `height` are the outcome", all = FALSE)
})

test_that("counts and imputations are found however they are passed", {
  cells <- as.data.frame(xtabs(~ event + t + x3, confounded_study()))
  cells[1:3] <- lapply(cells[1:3], function(x) as.integer(x) - 1)
  expect_warning(slipped(event ~ t | 1, cells, weights = cells$Freq), "`Freq` seems to hold counts")
  expect_warning(effect_bounds(event ~ t | x3, cells, inference = "none"), "`counts = Freq`")
  expect_silent(effect_bounds(event ~ t | x3, cells, counts = Freq, inference = "none"))

  data <- confounded_study(200)
  long <- do.call(rbind, lapply(1:5, function(k) transform(data, m = k, x2 = replace(x2, 1:40, cos(k * 1:40)))))
  expect_warning(slipped(y ~ t | x2, long[order(long$y), ]), class = "semicausal_imputations")
  expect_warning(slipped(y ~ t | x2, subset(cbind(long, .imp = long$m), x2 > -1)), class = "semicausal_imputations")
  expect_silent(slipped(y ~ t | x2, transform(data, IMP = c("drug", "placebo"), mult = 1:2)))
})

test_that("a learner that uses the sampling weights does not run backwards", {
  data <- transform(confounded_study(), t = x2 > -0.5, w = ifelse(x2 > -0.5, 1, 10))
  share <- learn_custom(function(x, y, newx, weights) rep(weighted.mean(y, weights), nrow(newx)))
  expect_silent(effect_aipw(y ~ t | x3, data, learner = share, weights = w, seed = 1))
})

test_that("marks after a word are stray, and genotypes and acronyms are not", {
  for (labels in list(c("treated", "treated*"), c("treated", "treated-"), c("non-smoker", "nonsmoker"))) {
    expect_setequal(similar_labels(labels, c(500, 200))$labels, labels)
  }
  for (labels in list(c("AA", "Aa", "aa"), c("NSTEMI", "STEMI"), c("drug", "drug+", "drug-"))) {
    expect_null(similar_labels(labels, c(500, 2, 2)[seq_along(labels)]))
  }
  data <- transform(confounded_study(), site = c("St. Mary", "st. Mary"))
  expect_match(quietly(slipped(y ~ t | site, data))$concerns, "\"st. Mary\").", fixed = TRUE)
})

test_that("odd columns do not break the checks for slips", {
  data <- transform(confounded_study(300),
    site = rep(c(1e9 + 1:15, 2e9 + 1:15), 10), ends = rep(c(-99, -98, 98, 99), 75),
    answer = replace(rep(1:5, 60), 1:9, -99)
  )
  expect_s3_class(slipped(y ~ t | site, data, cluster = ~site), "semicausal_fit")
  expect_silent(slipped(y ~ t | ends, data))
  expect_warning(slipped(y ~ t | answer + I(answer %in% c(3, NA)), data), "`answer` is -99 in 9 rows")
  expect_error(slipped(y ~ t | x, data.frame(y = 1, t = 1, x = 2, n = 5)), class = "semicausal_treatment")
})
