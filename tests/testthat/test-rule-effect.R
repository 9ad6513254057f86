data <- withr::with_seed(2, {
  data <- varied_study(900)
  data$age <- sample(20:70, 900, TRUE)
  data$region <- factor(sample(c("east", "north", "south", "west"), 900, TRUE))
  transform(data, y = y - d * effect + d * ifelse(age <= 45 & region %in% c("north", "west"), 4, -1))
})
fit <- varied_fit(data, formula = y ~ d | x2 + x3 + age + region)
rule <- treatment_rule(fit, ~ age + region, cost = 1, seed = 1)

test_that("the search finds the total of a brute-force one", {
  skip_if_quick()
  withr::local_seed(1)
  for (trial in 1:18) {
    depth <- 1 + trial %% 3
    n <- c(60, 30, 12)[depth]
    columns <- data.frame(
      a = round(rnorm(n), trial %% 2), b = replace(runif(n), seq_len(trial %% 4), NA),
      f = factor(sample(c(6, 5, 3)[depth], n, TRUE)), o = ordered(sample(3, n, TRUE))
    )
    scores <- matrix(rnorm(n * (2 + (trial > 9))), n)
    features <- rule_features(columns, 1000)
    tree <- cpp_best_trees(lapply(features, `[[`, "bins"), scores, list(seq_len(n)), depth, runtime())[[1]]
    arms <- tree_arms(tree, features)
    expect_equal(sum(own_columns(scores, arms)), twin_best_total(columns, scores, depth))
    expect_identical(rule_arms(read_tree(tree, features, columns, rep(1, n)), columns), unname(arms))
  }
})

test_that("a rule maximises its fit's scores less the cost", {
  small <- varied_study(100)
  own <- varied_fit(small)
  scores <- twin_scores(own) - 0.7
  found <- treatment_rule(own, ~ x1 + x3, cost = 0.7, seed = 1)
  expect_equal(sum(scores[predict(found)]), twin_best_total(small[c("x1", "x3")], cbind(0, scores), 2))
  expect_identical(predict(found, small), predict(found))
})

test_that("every set of up to eight levels can be asked for, and each of more", {
  for (count in 3:9) {
    sets <- unlist(lapply(level_orders(gl(count, 1)), function(bins) {
      lapply(seq_len(max(bins) - 1), function(cut) toString(which((bins <= cut) == (bins[1] <= cut))))
    }))
    if (count <= 8) expect_length(unique(sets), 2^(count - 1) - 1)
    singles <- c("1", vapply(2:count, function(k) toString(seq_len(count)[-k]), ""))
    expect_true(all(c(singles, "1, 2") %in% sets))
  }
})

test_that("the true rule is found, and is told in the data's own terms", {
  expect_identical(predict(rule), data$age <= 45 & data$region %in% c("north", "west"))
  expect_output(
    print(rule), "Treat if (age is at most 45|region is north or west), and .*beats treating nobody and everybody"
  )
  expect_named(coef(rule), c("over nobody", "over everybody"))
  expect_near(coef(rule), c(3, 2) * c(mean(predict(rule)), mean(!predict(rule))), 0.2)
  expect_equal(unname(diff(coef(rule))), 1 - coef(fit)[[1]])
  expect_equal(sum(rule$leaves$share), 1)
  expect_identical(predict(rule, data.frame(age = c(45, 46, NA), region = "west")), c(TRUE, FALSE, NA))
  expect_error(predict(rule, data.frame(age = 30, region = "moon")), "did not see")
  data$entry <- as.Date("2020-01-01") + data$age
  data$young <- as.integer(data$age <= 45)
  dated <- treatment_rule(fit, ~entry, depth = 1, data = data, seed = 1)
  expect_match(dated$leaves$condition[1], "^entry is at most 2020-02-1")
  expect_identical(predict(dated, data["entry"]), predict(dated))
  expect_identical(treatment_rule(fit, ~young, data = data, seed = 1)$leaves$condition, c("young is 0", "young is 1"))
  expect_identical(c(round_cut(0.1234, 0.31), round_cut(45, 46), round_cut(-1234, -1100)), c(0.2, 45, -1200))
})

test_that("a lower outcome can be better, and costs can differ by row and by arm", {
  turned <- varied_fit(transform(data, y = -y), formula = y ~ d | x2 + x3 + age + region)
  lower <- treatment_rule(turned, ~ age + region, 1, better = "lower", seed = 1)
  expect_identical(predict(lower), predict(rule))
  expect_near(coef(lower), coef(rule), 0.05)
  data$price <- ifelse(data$region == "west", 9, 1)
  priced <- treatment_rule(fit, ~ age + region, ~price, data = data, seed = 1)
  expect_identical(predict(priced), data$age <= 45 & data$region == "north")
  expect_identical(coef(treatment_rule(fit, ~ age + region, price, data = data, seed = 1)), coef(priced))
  three <- withr::with_seed(1, transform(data, arm = factor(sample(c("none", "low", "high"), 900, TRUE))))
  three <- transform(three, y = x2 + x1 / 4 + 2 * (arm == "low") + 5 * (arm == "high") * (age > 50))
  arms <- varied_fit(three, formula = y ~ arm | x2 + age, control = "none")
  chosen <- treatment_rule(arms, ~age, c(low = 1, high = 2), depth = 1, seed = 1)
  expect_identical(predict(chosen, data.frame(age = c(30, 60))), factor(c("low", "high"), levels(three$arm)))
  expect_length(coef(chosen), 3)
  expect_output(print(chosen), "Give arm = high if age is above 50")
  expect_match(chosen$heading[["Cost"]], "1 for low")
  for (cost in list(c(low = 1, hihg = 2), c(high = 5), c(Low = 1, High = 2))) {
    expect_error(treatment_rule(arms, ~age, cost), "names of `cost`")
  }
  expect_error(treatment_rule(arms, ~age, ~ x1 + x2, data = three), "`cbind\\(\\)`")
  expect_error(treatment_rule(fit, ~age, rep(1, 5000)), "must be a number or a column")
})

test_that("sentences keep every answer, and long orders and missing values can be cut", {
  gappy <- withr::with_seed(1, data.frame(x = sample(10, 800, TRUE), x1 = rbinom(800, 1, 0.5), d = rep(0:1, 400)))
  gappy$x[1:200] <- NA
  gappy$y <- with(gappy, 3 * d * ifelse(is.na(x), -1, ifelse(x > 5, 1, 2 * x1 - 1)) + sin(1:800))
  own <- varied_fit(gappy, formula = y ~ d | x + x1, na.action = na.pass)
  expect_false(any(treatment_rule(own, seed = 1)$leaves$condition == "x is known"))
  gappy <- transform(gappy, y = 3 * d * ifelse(x %in% 6:10, -1, 1) + sin(1:800), x = ordered(x))
  own <- varied_fit(gappy, formula = y ~ d | x + x1, na.action = na.pass)
  expect_identical(predict(treatment_rule(own, depth = 1, seed = 1)), !gappy$x %in% 6:10)
  own <- varied_fit(transform(gappy, y = 3 * d * (2 * x1 - 1) + sin(1:800), x = cos(1:800)), formula = y ~ d | x + x1)
  expect_identical(predict(treatment_rule(own, depth = 1, seed = 1), data.frame(x1 = 0:1)), c(FALSE, TRUE))
})

test_that("it says when no rule is better, and its gain is not that of the rows that chose it", {
  skip_if_quick()
  expect_output(
    print(treatment_rule(fit, cost = 100, seed = 1)), "Do not treat anybody.*No rule .* beat treating nobody"
  )
  each <- vapply(1:40, function(seed) {
    own <- treatment_rule(varied_fit(varied_study(200, seed, function(data) 1)), cost = 1, cuts = 20, seed = seed)
    c(coef(own)[[1]], prod(confint(own)[1, ]) < 0, own$is_better)
  }, c(0, 0, 0))
  expect_lt(mean(each[1, ]), 0.05)
  expect_gte(mean(each[2, ]), 0.87)
  expect_lte(mean(each[3, ]), 0.08)
})

test_that("neither the order of the rows nor the threads change it, and other fits work", {
  skip_if_quick()
  turned <- varied_fit(data[900:1, ], formula = y ~ d | x2 + x3 + age + region)
  fields <- c("coefficients", "vcov", "tree")
  expect_equal(treatment_rule(turned, ~ age + region, 1, seed = 1, threads = 1)[fields], rule[fields])
  data <- transform(data, id = 1:900 %% 45, w = 1 + x3, gappy = replace(y, x2 > 1 & x3 == 1, NA), time = exp(y / 2))
  fits <- quietly(list(
    varied_fit(data, cluster = ~id, weights = ~w, formula = gappy ~ d | x2 + x3, attrition = "model"),
    effect_kernel(y ~ d | x2 + x3, data, starts = 1),
    effect_survival(Surv(time, id > 3) ~ d | x2 + x3, data, times = 2, learner = learn_glm(), seed = 1)
  ))
  for (own in fits) {
    found <- treatment_rule(own, ~ age + region, data = data, seed = 1)
    expect_gt(mean(predict(found) == predict(rule)), 0.9)
    expect_true(found$is_better)
  }
})

test_that("bad requests are refused with the cause", {
  expect_error(treatment_rule(fit, depth = 4), "`depth` must be")
  expect_error(treatment_rule(fit, ~1), "something that varies")
  expect_error(treatment_rule(fit, cost = 1:3), "`cost` must be a number or a column")
  expect_error(treatment_rule(fit, cost = NA_real_), "`cost` is missing")
  expect_error(treatment_rule(fit, better = "less"), "`better` must be")
  expect_error(treatment_rule(fit, ~ poly(x2, 20), depth = 3, cuts = 900), "hours", class = "semicausal_too_large")
})

test_that("the tree is drawn, and the device is left as it was", {
  withr::local_pdf(NULL)
  before <- par("mar")
  for (own in list(treatment_rule(fit, cost = 100, seed = 1), rule)) plot(own)
  expect_identical(par("mar"), before)
  expect_identical(nrow(tree_boxes(rule)), 2L * nrow(rule$leaves) - 1L)
})
