from analysis.research.datasets.patients import DS1, DS2, PACED_TEST, Role, role_of


def test_no_test_patient_is_trained_or_tuned_on():
    assert len(set(DS1 + DS2)) == 44
    assert {role_of("mitdb", name) for name in DS2 + PACED_TEST} == {Role.TEST}
    assert role_of("afdb", "04015") is role_of("nstdb", "118e06") is Role.TEST


def test_qtdb_excerpts_of_other_databases_are_not_used():
    assert [role_of("qtdb", name) for name in ("sel100", "sel232", "sel803")] == [None] * 3
    assert None not in [role_of("qtdb", name) for name in ("sel16265", "sel30", "sele0104")]
