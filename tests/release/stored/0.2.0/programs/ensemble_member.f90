program ensemble_member
  use warmrain
  implicit none
  integer, parameter :: wp = warmrain_wp, i8 = warmrain_i8, n = 100
  real(wp), parameter :: dt = 300
  type(warmrain_scheme_t) :: scheme
  real(wp) :: nc(n) = 1.0e8_wp, nr(n) = 0, qc(n) = 1.0e-3_wp, qr(n) = 0, shifts(n, 3) = 0
  character(len=warmrain_message_length) :: message
  integer(i8) :: cell_id(n), step, i
  integer :: status

  cell_id = [(i, i=1, n)]  ! the same for a cell under any decomposition
  call warmrain_init_scheme(scheme, "calibrated", status, message)
  do step = 0, 4
    call warmrain_jump(seed=42_i8, step_number=step, dt=dt, spread=0.5_wp, &
                       correlation_time=1800.0_wp, cell_id=cell_id, perturbation=shifts, &
                       status=status, message=message)
    if (status > 0) error stop
    call warmrain_step(scheme, dt, 1.0_wp, nc, nr, qc, qr, status, message, perturbation=shifts)
    if (status > 0) error stop
  end do
  print "(a, f6.3)", "rain fraction ", sum(qr)/sum(qc + qr)
end program ensemble_member
