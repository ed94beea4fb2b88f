!> A host that pytest steers: bulk_driver SCHEME KERNEL [SETTING VALUE]....
!> KERNEL may be "none".
!>
!> Each line of input asks for one job on the arrays in the file "cells". The results go to the
!> file "results", and the gravest status is printed with its cell and message.
program bulk_driver
  use, intrinsic :: iso_fortran_env, only: input_unit, output_unit
  use warmrain, only: dp => warmrain_dp, warmrain_condense, warmrain_dbz, &
                      warmrain_effective_radius, warmrain_evaporation, warmrain_fall_speeds, &
                      warmrain_init_kernel, warmrain_init_scheme, warmrain_kernel_t, &
                      warmrain_message_length, warmrain_process_count, warmrain_scheme_t, &
                      warmrain_sediment, warmrain_setting_t, warmrain_step, warmrain_step_column, &
                      warmrain_tendencies, warmrain_third_process_count, wp => warmrain_wp
  implicit none

  type :: report_t
    integer :: status = 0, cell = 0
    character(len=warmrain_message_length) :: message = ""
  end type report_t

  character(len=32) :: scheme_name, kernel_name
  character(len=32) :: job      ! a routine, or "cold_step": each chunk starts a scheme
  character(len=32) :: options  ! one letter for each optional array, and each switch that is on
  integer :: columns, levels    ! no levels for flat arrays
  integer :: chunk, stride, threads, steps, failed
  real(wp) :: dt
  real(wp), allocatable, target, dimension(:, :, :) :: state, change, perturbation, rates
  real(wp), allocatable, target, dimension(:, :, :) :: third_rates, fluxes
  real(wp), allocatable, target, dimension(:, :) :: density, cloud_fraction, dissipation
  real(wp), allocatable, target, dimension(:, :) :: thickness, nu, rain_area, variance, fallen
  real(wp), allocatable, target :: air(:, :, :)  ! temperature, pressure and relative humidity
  real(wp), allocatable, target, dimension(:, :) :: water, droplets, broadening
  real(wp), allocatable, target, dimension(:, :) :: evaporated, drops_lost
  logical :: per_volume, top_first
  real(dp), allocatable, target :: mu(:, :, :)
  type(warmrain_scheme_t), allocatable :: shared

  call get_command_argument(1, scheme_name)
  call get_command_argument(2, kernel_name)
  do
    read (input_unit, *, iostat=failed) job, options, columns, levels, chunk, stride, threads, &
      steps, dt
    if (failed /= 0) exit
    if (job /= "cold_step" .and. .not. allocated(shared)) call start(shared)
    call read_cells()
    call run_job()
  end do

contains

  subroutine start(scheme)
    type(warmrain_scheme_t), allocatable, intent(out) :: scheme
    type(warmrain_kernel_t), allocatable :: kernel
    type(warmrain_setting_t) :: settings(command_argument_count()/2 - 1)
    character(len=32) :: word
    type(report_t) :: r
    integer :: i

    do i = 1, size(settings)
      call get_command_argument(2*i + 1, settings(i)%name)
      call get_command_argument(2*i + 2, word)
      read (word, *) settings(i)%value
    end do
    if (kernel_name /= "none") then
      allocate (kernel)
      call warmrain_init_kernel(kernel, kernel_name, r%status, r%message)
    end if
    allocate (scheme)
    call warmrain_init_scheme(scheme, scheme_name, r%status, r%message, settings, kernel)
    if (r%status == 0) return
    print "(a)", trim(r%message)
    error stop 1
  end subroutine start

  subroutine read_cells()
    integer :: unit, m, moments

    if (allocated(state)) then
      deallocate (state, change, density, cloud_fraction, dissipation, perturbation, mu, rates)
      deallocate (thickness, nu, rain_area, variance, fallen)
      deallocate (air, water, droplets, broadening, evaporated, drops_lost, third_rates, fluxes)
    end if
    m = max(levels, 1)
    moments = merge(6, 4, has_third_moments())
    allocate (state(columns, m, moments), density(columns, m))
    allocate (cloud_fraction(extent("c"), m), dissipation(extent("d"), m))
    allocate (perturbation(extent("p"), m, 3), mu(extent("m"), m, 3))
    allocate (rates(extent("r"), m, warmrain_process_count), source=0.0_wp)
    allocate (third_rates(min(extent("r"), extent("3")), m, warmrain_third_process_count), &
              fluxes(extent("f"), m, moments), source=0.0_wp)
    allocate (change(merge(columns, 0, is_instant()), m, moments), source=0.0_wp)
    allocate (thickness(extent("t"), m), nu(extent("n"), m), rain_area(extent("a"), m))
    allocate (variance(extent("v"), m))
    allocate (fallen(extent("t"), moments), source=-1.0_wp)
    allocate (air(extent("A"), m, 3))
    allocate (water(extent("w"), m), droplets(extent("D"), m), broadening(extent("b"), m))
    allocate (evaporated(extent("e"), m), drops_lost(extent("l"), m), source=-1.0_wp)
    per_volume = index(options, "V") > 0
    top_first = index(options, "T") > 0
    open (newunit=unit, file="cells", access="stream", action="read")
    read (unit) state, density, cloud_fraction, dissipation, perturbation, mu, thickness, nu, &
      rain_area, variance, air, water, droplets, broadening
    close (unit)
  end subroutine read_cells

  pure function is_instant() result(instant)
    logical :: instant

    instant = any(job == [character(len=len(job)) :: "tendencies", "fall_speeds", "evaporation", &
                          "dbz", "effective_radius"])
  end function is_instant

  pure function has_third_moments() result(given)
    logical :: given

    given = index(options, "3") > 0
  end function has_third_moments

  pure function extent(letter) result(length)
    character(len=1), intent(in) :: letter
    integer :: length

    length = merge(columns, 0, index(options, letter) > 0)
  end function extent

  subroutine run_job()
    type(report_t) :: gravest
    integer :: step, first, unit

    do step = 1, steps
      !$omp parallel do schedule(static, 1) num_threads(threads)
      do first = 1, max(columns, 1), chunk
        call run_chunk(first, min(first + chunk - 1, columns), gravest)
      end do
    end do
    open (newunit=unit, file="results", access="stream", action="write", status="replace")
    if (is_instant()) then
      write (unit) change, rates, third_rates
    else
      write (unit) state, rates, third_rates, fluxes, evaporated, drops_lost, fallen
    end if
    close (unit)
    write (output_unit, "(i0, 1x, i0, 1x, a)") gravest%status, gravest%cell, trim(gravest%message)
    flush (output_unit)
  end subroutine run_job

  subroutine run_chunk(i, j, gravest)
    integer, intent(in) :: i, j
    type(report_t), intent(inout) :: gravest
    type(warmrain_scheme_t), allocatable :: own
    type(report_t) :: r

    if (job == "cold_step") then
      call start(own)
      call call_flat(own, i, j, r)
    else if (levels == 0) then
      call call_flat(shared, i, j, r)
    else
      call call_columns(shared, i, j, r)
    end if
    !$omp critical
    if (r%status /= 0 .and. gravest%status <= 0) gravest = r
    !$omp end critical
  end subroutine run_chunk

  !> With the arguments of release 0.1.0, and any third moments.
  subroutine call_flat(scheme, i, j, r)
    type(warmrain_scheme_t), intent(in) :: scheme
    integer, intent(in) :: i, j
    type(report_t), intent(out) :: r
    real(wp), pointer :: s(:, :), d(:, :), cover(:), eddies(:), shift(:, :), budget(:, :)
    real(dp), pointer :: mu_1n(:), mu_1m(:), mu_4nc(:)
    real(wp), pointer :: tail(:), zr(:), dtail(:), dzr(:), third_budget(:, :)

    nullify (cover, eddies, shift, budget, mu_1n, mu_1m, mu_4nc, tail, zr, dtail, dzr, third_budget)
    s => state(i:j:stride, 1, :)
    if (is_instant()) d => change(i:j:stride, 1, :)
    if (has_third_moments()) then
      tail => s(:, 5)
      zr => s(:, 6)
      if (is_instant()) dtail => d(:, 5)
      if (is_instant()) dzr => d(:, 6)
      if (extent("r") > 0) third_budget => third_rates(i:j:stride, 1, :)
    end if
    if (extent("c") > 0) cover => cloud_fraction(i:j:stride, 1)
    if (extent("d") > 0) eddies => dissipation(i:j:stride, 1)
    if (extent("p") > 0) shift => perturbation(i:j:stride, 1, :)
    if (extent("r") > 0) budget => rates(i:j:stride, 1, :)
    if (extent("m") > 0) then
      mu_1n => mu(i:j:stride, 1, 1)
      mu_1m => mu(i:j:stride, 1, 2)
      mu_4nc => mu(i:j:stride, 1, 3)
    end if
    if (job == "tendencies") then
      call warmrain_tendencies(scheme, density(i:j:stride, 1), s(:, 1), s(:, 2), s(:, 3), s(:, 4), &
                               d(:, 1), d(:, 2), d(:, 3), d(:, 4), r%status, r%message, cover, &
                               eddies, mu_1n, mu_1m, mu_4nc, shift, budget, r%cell, tail=tail, &
                               zr=zr, dtail=dtail, dzr=dzr, third_moment_rates=third_budget)
    else
      call warmrain_step(scheme, dt, density(i:j:stride, 1), s(:, 1), s(:, 2), s(:, 3), s(:, 4), &
                         r%status, r%message, cover, eddies, mu_1n, mu_1m, mu_4nc, shift, budget, &
                         r%cell, tail=tail, zr=zr, third_moment_rates=third_budget)
    end if
  end subroutine call_flat

  subroutine call_columns(scheme, i, j, r)
    type(warmrain_scheme_t), intent(in) :: scheme
    integer, intent(in) :: i, j
    type(report_t), intent(out) :: r
    real(wp), pointer, dimension(:, :, :) :: s, d, shift, budget, third_budget
    real(wp), pointer, dimension(:, :) :: cover, eddies, width, area, patchiness, g
    real(wp), pointer, dimension(:, :) :: t, p, humidity, vapour, lost, new, spreading
    real(dp), pointer :: mu_1n(:, :), mu_1m(:, :), mu_4nc(:, :)
    real(wp), pointer, dimension(:, :) :: tail, zr, of_tail, of_zr
    real(wp), pointer, dimension(:, :) :: nc_flux, nr_flux, qc_flux, qr_flux, tail_flux, zr_flux
    real(wp), pointer :: tail_fallen(:), zr_fallen(:)

    nullify (cover, eddies, shift, budget, mu_1n, mu_1m, mu_4nc, width, area, patchiness)
    nullify (t, p, humidity, vapour, lost, new, spreading)
    nullify (tail, zr, of_tail, of_zr, tail_fallen, zr_fallen, third_budget)
    nullify (nc_flux, nr_flux, qc_flux, qr_flux, tail_flux, zr_flux)
    s => state(i:j:stride, :, :)
    if (is_instant()) d => change(i:j:stride, :, :)
    if (extent("t") > 0) g => fallen(i:j:stride, :)
    if (extent("n") > 0) width => nu(i:j:stride, :)
    if (extent("a") > 0) area => rain_area(i:j:stride, :)
    if (extent("v") > 0) patchiness => variance(i:j:stride, :)
    if (extent("c") > 0) cover => cloud_fraction(i:j:stride, :)
    if (extent("d") > 0) eddies => dissipation(i:j:stride, :)
    if (extent("p") > 0) shift => perturbation(i:j:stride, :, :)
    if (extent("r") > 0) budget => rates(i:j:stride, :, :)
    if (extent("m") > 0) then
      mu_1n => mu(i:j:stride, :, 1)
      mu_1m => mu(i:j:stride, :, 2)
      mu_4nc => mu(i:j:stride, :, 3)
    end if
    if (extent("A") > 0) then
      t => air(i:j:stride, :, 1)
      p => air(i:j:stride, :, 2)
      humidity => air(i:j:stride, :, 3)
    end if
    if (extent("e") > 0) vapour => evaporated(i:j:stride, :)
    if (extent("l") > 0) lost => drops_lost(i:j:stride, :)
    if (extent("D") > 0) new => droplets(i:j:stride, :)
    if (extent("b") > 0) spreading => broadening(i:j:stride, :)
    if (extent("f") > 0) then
      nc_flux => fluxes(i:j:stride, :, 1)
      nr_flux => fluxes(i:j:stride, :, 2)
      qc_flux => fluxes(i:j:stride, :, 3)
      qr_flux => fluxes(i:j:stride, :, 4)
    end if
    if (has_third_moments()) then
      tail => s(:, :, 5)
      zr => s(:, :, 6)
      if (is_instant()) of_tail => d(:, :, 5)
      if (is_instant()) of_zr => d(:, :, 6)
      if (extent("t") > 0) tail_fallen => g(:, 5)
      if (extent("t") > 0) zr_fallen => g(:, 6)
      if (extent("f") > 0) tail_flux => fluxes(i:j:stride, :, 5)
      if (extent("f") > 0) zr_flux => fluxes(i:j:stride, :, 6)
      if (extent("r") > 0) third_budget => third_rates(i:j:stride, :, :)
    end if
    select case (job)
    case ("tendencies")
      call warmrain_tendencies(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                               s(:, :, 4), d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), &
                               r%status, r%message, cover, eddies, mu_1n, mu_1m, mu_4nc, shift, &
                               budget, r%cell, width, area, patchiness, per_volume, tail, zr, &
                               of_tail, of_zr, third_budget)
    case ("fall_speeds")
      call warmrain_fall_speeds(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), &
                                s(:, :, 3), s(:, :, 4), d(:, :, 1), d(:, :, 2), d(:, :, 3), &
                                d(:, :, 4), r%status, r%message, cover, eddies, mu_1n, mu_1m, &
                                mu_4nc, shift, r%cell, width, area, patchiness, per_volume, tail, &
                                zr, of_tail, of_zr)
    case ("step")
      call warmrain_step(scheme, dt, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                         s(:, :, 4), r%status, r%message, cover, eddies, mu_1n, mu_1m, mu_4nc, &
                         shift, budget, r%cell, width, area, patchiness, per_volume, tail, zr, &
                         third_budget)
    case ("step_column")
      call warmrain_step_column(scheme, dt, density(i:j:stride, :), thickness(i:j:stride, :), &
                                s(:, :, 1), s(:, :, 2), s(:, :, 3), s(:, :, 4), g(:, 4), r%status, &
                                r%message, top_first, g(:, 3), g(:, 2), g(:, 1), cover, eddies, &
                                mu_1n, mu_1m, mu_4nc, shift, r%cell, width, area, patchiness, &
                                per_volume, temperature=t, pressure=p, relative_humidity=humidity, &
                                evaporated=vapour, raindrop_evaporation=lost, &
                                process_rates=budget, nc_flux=nc_flux, nr_flux=nr_flux, &
                                qc_flux=qc_flux, qr_flux=qr_flux, tail=tail, zr=zr, &
                                tail_fallen=tail_fallen, zr_fallen=zr_fallen, &
                                tail_flux=tail_flux, zr_flux=zr_flux, &
                                third_moment_rates=third_budget)
    case ("sediment")
      call warmrain_sediment(scheme, dt, density(i:j:stride, :), thickness(i:j:stride, :), &
                             s(:, :, 1), s(:, :, 2), s(:, :, 3), s(:, :, 4), g(:, 4), r%status, &
                             r%message, top_first, g(:, 3), g(:, 2), g(:, 1), cover, eddies, &
                             mu_1n, mu_1m, mu_4nc, shift, r%cell, width, area, patchiness, &
                             per_volume, temperature=t, pressure=p, relative_humidity=humidity, &
                             evaporated=vapour, raindrop_evaporation=lost, process_rates=budget, &
                             nc_flux=nc_flux, nr_flux=nr_flux, qc_flux=qc_flux, qr_flux=qr_flux, &
                             tail=tail, zr=zr, tail_fallen=tail_fallen, zr_fallen=zr_fallen, &
                             tail_flux=tail_flux, zr_flux=zr_flux, third_moment_rates=third_budget)
    case ("evaporation")
      call warmrain_evaporation(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), &
                                s(:, :, 3), s(:, :, 4), t, p, humidity, d(:, :, 1), d(:, :, 2), &
                                r%status, r%message, cover, eddies, mu_1n, mu_1m, mu_4nc, shift, &
                                r%cell, width, area, patchiness, per_volume, tail, zr, of_zr)
    case ("condense")
      call warmrain_condense(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                             s(:, :, 4), water(i:j:stride, :), r%status, r%message, r%cell, width, &
                             per_volume, new, spreading, tail, zr)
    case ("dbz")
      call warmrain_dbz(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                        s(:, :, 4), d(:, :, 1), r%status, r%message, r%cell, width, per_volume, &
                        tail, zr)
    case ("effective_radius")
      call warmrain_effective_radius(scheme, density(i:j:stride, :), s(:, :, 1), s(:, :, 2), &
                                     s(:, :, 3), s(:, :, 4), d(:, :, 1), r%status, r%message, &
                                     r%cell, width, per_volume, tail, zr)
    case default
      error stop "no such job"
    end select
  end subroutine call_columns
end program bulk_driver
