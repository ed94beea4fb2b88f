!> What any scheme gives for the host's cells at one instant: their rates of collision or
!> evaporation, their fall speeds, or what radar and radiation see.
module warmrain_rates
  use warmrain_batches, only: batch_t, gather, load_terms, start_batch
  use warmrain_block_equations, only: find_mean_masses
  use warmrain_cell_scans, only: find_wet_cells, not_a_number
  use warmrain_cells, only: lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_faults, only: report_faults
  use warmrain_host_fields, only: before_fluxes, before_results, host_fields_t, join_rows, &
                                  wants_process_rates
  use warmrain_host_terms, only: cloud_fraction, nu, precipitation_fraction, relative_variance
  use warmrain_kinds, only: i8, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, moment_count, &
                              rain_mass, rain_number, rain_reflectivity, water_of
  use warmrain_optics, only: find_dbz, find_effective_radius, least_dbz
  use warmrain_processes, only: all_processes, process_count
  use warmrain_rain_evaporation, only: evaporation_rates
  use warmrain_rate_equations, only: evaluate_block, evaluate_moments, find_tendencies, &
                                     rates_by_process, total_rates
  use warmrain_scattering, only: fill_run, scatter_processes, scatter_results
  use warmrain_schemes, only: scheme_rates, scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_third_moments, only: find_gamma_nu, find_third_sizes, hold_possible
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: compute_results

  !> What may be wanted. The first three have a result for each moment, and the others one.
  integer, parameter, public :: want_tendencies = 1, want_fall_speeds = 2, want_evaporation = 3, &
                                want_reflectivity = 4, want_effective_radius = 5

contains

  !> A clear cell gets zeros or least_dbz, and one that is not finite or out of range gets NaN.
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
    type(coefficients_t), allocatable :: k  ! likewise
    integer :: place(lanes + 1), wet
    logical :: in_place

    bad_cell = 0
    traits = scheme_traits(scheme)
    call check_fields(traits, fields, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    allocate (k)
    k%breakup = 0
    in_place = wanted == want_tendencies .and. traits%moments == basic_moments
    if (in_place) in_place = writes_in_place(fields)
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
          call find_wet_cells(n, qc, qr, place, wet)
          if (wet < n) call fill_run(fields, scan, before_results + 1, before_fluxes, &
            merge(least_dbz, 0.0_wp, wanted == want_reflectivity))
          if (.not. allocated(gathered)) then
            allocate (gathered)
            call start_batch(scan, gathered)
            gathered%cells%wants_collisions = wanted == want_tendencies
            gathered%cells%wants_speeds = wanted == want_fall_speeds
            gathered%cells%wants_evaporation = wanted == want_evaporation &
                                               .and. traits%has_fitted_evaporation
          end if
          if (gathered%length + wet > lanes) call flush(scheme, traits, wanted, gathered, k, fields)
          if (wet > 0) call gather(fields, scan, wet, place, gathered)
        end if
      end associate
    end do
    if (allocated(gathered)) then
      if (gathered%length > 0) call flush(scheme, traits, wanted, gathered, k, fields)
    end if
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine compute_results

  !> Whether a run's tendencies, and nothing else, can be written straight to the host's arrays.
  pure function writes_in_place(fields) result(direct)
    type(host_fields_t), intent(in) :: fields
    logical :: direct

    direct = all(fields%layout(before_results + 1:before_results + basic_moments)%stride(1) == 1) &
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
    integer(i8) :: at(basic_moments)  ! the run's first element in each result
    integer :: f

    do f = 1, basic_moments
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
  pure subroutine flush(scheme, traits, wanted, batch, k, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: wanted
    type(batch_t), intent(inout) :: batch
    type(coefficients_t), intent(inout) :: k
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: results(lanes, moment_count)
    real(wp), allocatable :: rates(:, :)  ! too large for a small stack
    logical :: has_third, wants_rates
    integer :: f

    has_third = traits%moments > basic_moments
    wants_rates = wanted == want_tendencies .or. wanted == want_evaporation
    if (has_third .and. wants_rates) then
      call hold_possible(traits%limits, 1, batch%length, batch%y)  ! a rate is in proportion to it
    end if
    associate (n => batch%length, nc => batch%y(:, cloud_number), nr => batch%y(:, rain_number), &
               qc => batch%y(:, cloud_mass), qr => batch%y(:, rain_mass))
      if (wanted == want_tendencies .or. wanted == want_fall_speeds &
          .or. batch%cells%wants_evaporation) then
        call evaluate_moments(scheme, traits, n, batch%y, batch%cells, k)
      else
        call find_mean_masses(traits%limits, n, nc, nr, qc, qr, batch%cells%xc, batch%cells%xr)
        if (has_third) then
          call find_third_sizes(traits%limits, n, qc, qr, batch%y(:, cloud_tail), &
                                batch%y(:, rain_reflectivity), batch%cells)
          call find_gamma_nu(n, batch%cells%xc, batch%cells%tail_share, &
                             batch%cells%host%term(:, nu))
        end if
      end if
      select case (wanted)
      case (want_tendencies)
        call find_tendencies(traits, n, k, batch%cells, batch%y, results)
      case (want_fall_speeds)
        do f = 1, traits%moments
          results(:n, f) = merge(k%speed(:n, f), 0.0_wp, batch%y(:n, water_of(f)) > 0)
        end do
      case (want_evaporation)
        call find_evaporation(scheme, traits, batch, k, results)
      case (want_reflectivity)
        call find_dbz(scheme, has_third, n, batch%cells, qc, qr, results(:, 1))
      case default
        call find_effective_radius(n, batch%cells, qc, results(:, 1))
      end select
      call scatter_results(fields, batch, wants_rates, results)
      if (wants_process_rates(fields)) then
        allocate (rates(lanes, merge(all_processes, process_count, has_third)))
        rates(:n, :) = 0
        call rates_by_process(traits, n, k, batch%cells, batch%y, rates)
        rates(:n, :) = 0 + rates(:n, :)  ! turns -0 into 0
        call scatter_processes(fields, batch, n, batch%every_lane, rates)
      end if
    end associate
    batch%length = 0
  end subroutine flush

  !> The tendencies by evaporation, in the air as the host gave it.
  pure subroutine find_evaporation(scheme, traits, batch, k, rates)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(batch_t), intent(in) :: batch
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: rates(lanes, moment_count)
    real(wp), dimension(lanes) :: rain_cover, none_yet, of_mass, of_number, of_zr, capacity

    associate (n => batch%length, host => batch%cells%host, nr => batch%y(:batch%length, &
               rain_number), qr => batch%y(:batch%length, rain_mass))
      rain_cover(:n) = host%term(:n, cloud_fraction)/host%rain_dilution(:n)
      none_yet(:n) = 0
      call evaporation_rates(scheme, traits, n, batch%cells, k, rain_cover, none_yet, of_mass, &
                             of_number, of_zr, capacity)
      rates(:n, :traits%moments) = 0
      rates(:n, rain_mass) = 0 - of_mass(:n)*max(qr, 0.0_wp)
      rates(:n, rain_number) = 0 - of_number(:n)*merge(max(nr, 0.0_wp), 0.0_wp, qr > 0)
      if (traits%moments > basic_moments) then
        rates(:n, rain_reflectivity) = 0 - of_zr(:n)*batch%y(:n, rain_reflectivity)
      end if
    end associate
  end subroutine find_evaporation
end module warmrain_rates
