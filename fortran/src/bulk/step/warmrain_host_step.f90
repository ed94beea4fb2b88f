!> Advances the host's cells by its time step.
!>
!> Clear cells are passed over. Most that hold only rain are done in one evaluation, where they lie
!> if there are many. The rest go to warmrain_rounds. No cell's arithmetic involves another's, or
!> depends on the way that the cell took.
module warmrain_host_step
  use warmrain_batches, only: batch_t, gather, load_terms, start_batch
  use warmrain_cell_scans, only: find_wet_cells, list_equal
  use warmrain_cells, only: lanes, no_water
  use warmrain_faults, only: report_faults
  use warmrain_frozen_rates, only: evaluation_t, start_evaluation
  use warmrain_host_fields, only: before_fluxes, before_processes, host_fields_t, join_rows, &
                                  wants_process_rates
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_processes, only: process_count
  use warmrain_rain_only, only: done, dry, step_rain_only, waiting
  use warmrain_rounds, only: finish_rounds, hand_over, rounds_t, start_rounds
  use warmrain_scattering, only: fill_run, scatter, scatter_number, scatter_processes
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_status, only: require_range
  use warmrain_step_error, only: error_weights_t
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: step_cells

  real(dp), parameter, public :: max_dt = 1.0e6_dp     !< [s]
  real(wp), parameter, public :: no_time = 1.0e-20_wp  !< a shorter step changes nothing [s]

  !> Too large for a small stack.
  type :: work_t
    type(evaluation_t) :: of_rain
    type(batch_t) :: in_place  !< holds only the terms of a run
    type(batch_t) :: wet       !< the cells that wait to be sorted
    type(rounds_t) :: rounds
    logical :: has_new_rain    !< some of those may hold only rain, and be untried
  end type work_t

contains

  !> A cell that is not finite or out of range is left as it is. Process rates are means over dt.
  pure subroutine step_cells(scheme, dt, fields, status, message, bad_cell, weights, tries)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(error_weights_t), intent(in), optional :: weights  !< for tuning them
    integer(i8), intent(out), optional :: tries             !< the sub-steps tried
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(work_t), allocatable :: work
    integer :: place(lanes + 1), wet, taken, m
    logical :: keeps_budget, writable, in_place

    bad_cell = 0
    traits = scheme_traits(scheme)
    traits%reads_contents = .true.
    call check_fields(traits, fields, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    keeps_budget = wants_process_rates(fields)
    writable = all(fields%layout(:moment_count)%stride(1) == 1) &
               .and. .not. (fields%per_volume .or. keeps_budget)
    allocate (work)
    call start_batch(scan, work%wet)
    if (writable) call start_batch(scan, work%in_place)
    call start_evaluation(traits, work%wet%cells, scan%most_cells, .false., work%of_rain)
    call start_rounds(traits, dt, fields, scan, work%rounds, weights)
    work%has_new_rain = .false.
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      if (keeps_budget) call fill_run(fields, scan, before_processes + 1, before_fluxes, 0.0_wp)
      if (.not. scan%usable .or. dt < no_time) cycle
      associate (qc => scan%run(cloud_mass)%value, qr => scan%run(rain_mass)%value)
        in_place = writable
        if (in_place) in_place = is_rainy(scan%length, qc, qr)
        if (in_place) then
          call step_rain_in_place(scheme, traits, dt, scan, work, place, wet)
        else
          call find_wet_cells(scan%length, qc, qr, place, wet)
        end if
      end associate
      taken = 0
      do while (taken < wet)
        m = min(wet - taken, lanes - work%wet%length)
        call gather(fields, scan, m, place(taken + 1:), work%wet)
        if (.not. in_place) work%has_new_rain = .true.
        if (work%wet%length == lanes) call empty_wet(scheme, traits, dt, work, fields)
        taken = taken + m
      end do
    end do
    if (work%wet%length > 0) call empty_wet(scheme, traits, dt, work, fields)
    call finish_rounds(scheme, traits, dt, work%rounds, fields, tries)
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine step_cells

  !> Whether enough of a run holds only rain to step it where it lies. It is a guess from a sample,
  !> and either answer gives the same result.
  pure function is_rainy(n, qc, qr) result(rainy)
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)
    logical :: rainy
    integer, parameter :: stride = 17  !< of the sample; odd, so as not to follow a host's layout
    real(wp), parameter :: break_even = 0.4_wp  !< the share below which gathering pays

    rainy = count(merge(qr(::stride), 0.0_wp, qc(::stride) <= 0) > 0) > (break_even/stride)*n
  end function is_rainy

  !> Lists the places of the wet cells that are still to be stepped.
  pure subroutine step_rain_in_place(scheme, traits, dt, scan, work, place, wet)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(scan_t), intent(inout) :: scan
    type(work_t), intent(inout) :: work
    integer, intent(out) :: place(lanes + 1), wet
    integer :: fate(lanes)

    associate (n => scan%length, run => scan%run, cells => work%in_place%cells)
      call load_terms(scan, n, scan%every_place, run(cloud_mass)%value, 1, cells%host)
      call step_rain_only(scheme, traits, dt, n, run(cloud_number)%value, run(rain_number)%value, &
                          run(cloud_mass)%value, run(rain_mass)%value, cells, work%of_rain, fate)
      call list_equal(n, fate, waiting, place, wet)
    end associate
  end subroutine step_rain_in_place

  !> Steps the gathered cells that hold only rain, and hands the others on.
  pure subroutine empty_wet(scheme, traits, dt, work, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(work_t), intent(inout) :: work
    type(host_fields_t), intent(inout) :: fields
    integer :: fate(lanes), lane(lanes + 1), m

    associate (n => work%wet%length, qc => work%wet%y(:work%wet%length, cloud_mass), &
               qr => work%wet%y(:work%wet%length, rain_mass))
      if (work%has_new_rain) work%has_new_rain = count(qc <= 0) > 0
      if (work%has_new_rain) then
        call step_gathered_rain(scheme, traits, dt, work%wet, work%of_rain, fields, fate)
      else
        fate(:n) = merge(waiting, dry, qc + qr > no_water)
      end if
      call list_equal(n, fate, waiting, lane, m)
    end associate
    call hand_over(scheme, traits, dt, work%wet, lane(:m), work%rounds, fields)
    work%wet%length = 0
    work%has_new_rain = .false.
  end subroutine empty_wet

  pure subroutine step_gathered_rain(scheme, traits, dt, batch, last, fields, fate)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(batch_t), intent(inout) :: batch
    type(evaluation_t), intent(inout) :: last
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: fate(lanes)
    real(wp), allocatable :: rates(:, :)  ! absent unless the host asks for them
    integer :: lane(lanes + 1), m
    logical :: has_debts

    if (wants_process_rates(fields)) allocate (rates(lanes, process_count))
    associate (n => batch%length, y => batch%y)
      has_debts = count(y(:n, cloud_mass) < 0) > 0
      call step_rain_only(scheme, traits, dt, n, y(:, cloud_number), y(:, rain_number), &
                          y(:, cloud_mass), y(:, rain_mass), batch%cells, last, fate, rates)
      call list_equal(n, fate, done, lane, m)
      call scatter_number(fields, rain_number, batch, m, lane, y(:, rain_number))
      if (.not. traits%fixed_droplet_number) then
        call scatter_number(fields, cloud_number, batch, m, lane, y(:, cloud_number))
      end if
      if (has_debts) then
        call scatter(fields, cloud_mass, batch, m, lane, y(:, cloud_mass))
        call scatter(fields, rain_mass, batch, m, lane, y(:, rain_mass))
      end if
    end associate
    if (allocated(rates)) call scatter_processes(fields, batch, m, lane, rates)
  end subroutine step_gathered_rain
end module warmrain_host_step
