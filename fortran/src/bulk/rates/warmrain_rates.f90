!> What any scheme gives for the host's cells at one instant: their rates, or their fall speeds.
module warmrain_rates
  use warmrain_batches, only: batch_t, gather, load_terms, start_batch
  use warmrain_cell_scans, only: find_wet_cells, not_a_number
  use warmrain_cells, only: lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_faults, only: report_faults
  use warmrain_host_fields, only: before_fluxes, before_processes, before_results, host_fields_t, &
                                  join_rows, wants_process_rates
  use warmrain_host_terms, only: precipitation_fraction, relative_variance
  use warmrain_kinds, only: i8, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number, &
                              water_of
  use warmrain_processes, only: collision_processes, process_count
  use warmrain_rate_equations, only: evaluate_block, rates_by_process, total_rates
  use warmrain_scattering, only: fill_run, scatter, scatter_in_units_of, scatter_processes
  use warmrain_schemes, only: scheme_rates, scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: compute_results

  !> What the result for each moment is.
  integer, parameter, public :: tendencies = 1, fall_speeds = 2

contains

  !> A clear cell gets zeros, and one that is not finite or out of range gets NaN.
  pure subroutine compute_results(scheme, wanted, fields, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: wanted
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(batch_t) :: whole  ! holds the terms of a run that is computed where it lies
    type(batch_t), allocatable :: gathered  ! wet cells; a second batch is too much for the stack
    type(coefficients_t) :: k
    integer :: place(lanes + 1), wet
    logical :: in_place

    bad_cell = 0
    traits = scheme_traits(scheme)
    call check_fields(traits, fields, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    k%breakup = 0
    in_place = wanted == tendencies .and. writes_in_place(fields)
    if (in_place) call start_batch(scan, whole)
    if (.not. in_place) traits%reads_contents = .true.
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      associate (n => scan%length, qc => scan%run(cloud_mass)%value, &
                 qr => scan%run(rain_mass)%value)
        if (.not. scan%usable) then
          call fill_run(fields, scan, before_results + 1, before_fluxes, not_a_number())
        else if (in_place .and. is_worth_whole(traits, n, qc, qr)) then
          call rates_in_place(scheme, traits, scan, whole, k, fields)
        else
          call fill_run(fields, scan, before_results + 1, before_fluxes, 0.0_wp)
          call find_wet_cells(n, qc, qr, place, wet)
          if (.not. allocated(gathered)) then
            allocate (gathered)
            call start_batch(scan, gathered)
            gathered%cells%wants_collisions = wanted == tendencies
            gathered%cells%wants_speeds = wanted == fall_speeds
          end if
          if (gathered%length + wet > lanes) call flush(scheme, traits, gathered, k, fields)
          if (wet > 0) call gather(fields, scan, wet, place, gathered)
        end if
      end associate
    end do
    if (allocated(gathered)) then
      if (gathered%length > 0) call flush(scheme, traits, gathered, k, fields)
    end if
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine compute_results

  !> Whether a run's tendencies, and nothing else, can be written straight to the host's arrays.
  pure function writes_in_place(fields) result(direct)
    type(host_fields_t), intent(in) :: fields
    logical :: direct

    direct = all(fields%layout(before_results + 1:before_processes)%stride(1) == 1) &
             .and. .not. (fields%per_volume .or. wants_process_rates(fields))
  end function writes_in_place

  !> Whether to compute a whole run where it lies, rather than gather its wet cells. The share of
  !> wet cells is guessed from a sample, and either answer gives the same rates.
  pure function is_worth_whole(traits, n, qc, qr) result(whole)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)
    logical :: whole
    integer, parameter :: stride = 9  !< of the sample; odd, so as not to follow a host's layout
    real(wp), parameter :: break_even = 2.0_wp/3  !< the wet share below which gathering pays

    ! For a scheme of the mean masses alone, finding the wet cells costs more than it saves.
    whole = .not. traits%reads_contents
    if (.not. whole) whole = count(max(qc(::stride), qr(::stride)) > 0) >= (break_even/stride)*n
  end function is_worth_whole

  pure subroutine rates_in_place(scheme, traits, scan, batch, k, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(scan_t), intent(in) :: scan
    type(batch_t), intent(inout) :: batch
    type(coefficients_t), intent(inout) :: k
    type(host_fields_t), intent(inout) :: fields
    integer(i8) :: at(moment_count)  ! the run's first element in each result
    integer :: f

    do f = 1, moment_count
      associate (layout => fields%layout(before_results + f))
        at(f) = layout%origin + sum(scan%start*layout%stride)
      end associate
    end do
    associate (n => scan%length, nc => scan%run(cloud_number)%value, &
               nr => scan%run(rain_number)%value, qc => scan%run(cloud_mass)%value, &
               qr => scan%run(rain_mass)%value, rate => fields%field(before_results + 1:), &
               host => batch%cells%host)
      if (scan%varying_count > 0 .or. host%given(precipitation_fraction)) then
        call load_terms(scan, n, scan%every_place, qc, 1, host)
      end if
      associate (dnc => rate(cloud_number)%value(at(cloud_number):), &
                 dnr => rate(rain_number)%value(at(rain_number):), &
                 dqc => rate(cloud_mass)%value(at(cloud_mass):), &
                 dqr => rate(rain_mass)%value(at(rain_mass):))
        if (traits%has_direct_rates .and. &
            .not. (host%given(precipitation_fraction) .or. host%given(relative_variance))) then
          call scheme_rates(scheme, n, batch%cells, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
        else
          call evaluate_block(scheme, traits, n, nc, nr, qc, qr, batch%cells, k)
          call total_rates(traits, n, k, host, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
        end if
      end associate
    end associate
  end subroutine rates_in_place

  !> Computes the gathered cells, writes their results and empties the batch.
  pure subroutine flush(scheme, traits, batch, k, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(batch_t), intent(inout) :: batch
    type(coefficients_t), intent(inout) :: k
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: results(lanes, moment_count), rates(lanes, process_count)
    integer :: f

    associate (n => batch%length, nc => batch%y(:, cloud_number), nr => batch%y(:, rain_number), &
               qc => batch%y(:, cloud_mass), qr => batch%y(:, rain_mass))
      call evaluate_block(scheme, traits, n, nc, nr, qc, qr, batch%cells, k)
      if (batch%cells%wants_speeds) then
        do f = 1, moment_count
          results(:n, f) = merge(k%speed(:n, f), 0.0_wp, batch%y(:n, water_of(f)) > 0)
          call scatter(fields, before_results + f, batch, n, batch%every_lane, results(:, f))
        end do
      else
        call total_rates(traits, n, k, batch%cells%host, nc, nr, qc, qr, results(:, cloud_number), &
                         results(:, rain_number), results(:, cloud_mass), results(:, rain_mass))
        do f = 1, moment_count
          call scatter_in_units_of(f, fields, before_results + f, batch, n, batch%every_lane, &
                                   results(:, f))
        end do
      end if
      if (wants_process_rates(fields)) then
        call rates_by_process(traits, n, k, batch%cells, batch%y, rates)
        rates(:n, :collision_processes) = 0 + rates(:n, :collision_processes)  ! turns -0 into 0
        rates(:n, collision_processes + 1:) = 0
        call scatter_processes(fields, batch, n, batch%every_lane, rates)
      end if
    end associate
    batch%length = 0
  end subroutine flush
end module warmrain_rates
